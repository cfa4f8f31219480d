"""The light that the band reflects onto the diffuser, told apart from the sky that it hides.

Beside the sun the band takes sky away and adds its own light. What it takes goes with the diffuse light, so
as a share of the total it grows toward evening. What it adds goes with the total and with `returned_share`,
so it peaks at noon. The sky is a mix of a few patterns that is only roughly known and drifts over the day.
That is the covariance of a generalised least-squares fit, so haze or a short span widens the interval.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from shadowband.instruments.common.regression import robust_sigma
from shadowband.reference.geometry import BandGeometry, returned_share

BY_SCAN = ("time", "zenith", "slant", "arc", "light")
MAX_ZENITH = 75.0
MAX_SLANT = 72.0
LEAST_BEAM_SHARE = 0.3

_BIN = "15min"
_ROUGH_BEAM, _ROUGH_SKY = 0.015, 0.04  # departures from the neighbouring scans, as shares, that mean cloud
_CALM_SCANS = 3  # to either side of one that is used
_LEAST_NOISE = 1e-4
_UNKNOWN_NOISE = 3e-3

# The sky's patterns: an even sky, then one scattering by air, fine particles and two sizes of coarse ones.
_ASYMMETRIES = np.array([0.0, 0.0, 0.6, 0.8, 0.93])
_USUAL_MIX = np.array([0.14, 0.35, 0.33, 0.13, 0.05])
_MIX_SPREAD = np.array([0.4, 0.25, 0.25, 0.17, 0.1])
_SUM_SPREAD = 0.1  # the shares need not add up to 1, for errors in the dark level and the cosine response
_THIN = 0.12  # the optical depth at which the brightening toward the horizon stops
# Further spreads of the mix, over `_MIX_SPREAD`.
_PER_AIR_MASS, _DRIFT, _JITTER = 0.12, 0.2, 0.03
_DRIFT_HOURS = 4.0
_SHARED_BY_DAYS = 0.5  # of one day's error: a site's skies are alike
_SHAPE_ERROR = 0.04  # of the reflection, since no real band follows `returned_share` exactly


@dataclass(frozen=True)
class Readings:
    """One band's scans, in order. `light` is (position, channel, scan): before, west, shaded, east, after.

    Outer pairs would add little, and need a better model of the sky.
    """

    geometry: BandGeometry
    side: float
    channels: list[str]
    time: np.ndarray
    zenith: np.ndarray
    slant: np.ndarray
    arc: np.ndarray
    light: np.ndarray

    def select(self, rows: np.ndarray) -> "Readings":
        return replace(self, **{name: getattr(self, name)[..., rows] for name in BY_SCAN})


@dataclass(frozen=True)
class Day:
    """One channel's fit, in shares of the unshaded reading. `sigma` is one standard deviation.

    The arrays are the side readings' means over quarters of an hour: `excess` over the unshaded reading,
    the `hidden` sky that the fit found, and the share of the reflection that is `returned`.
    """

    channel: str
    reflection: float
    sigma: float
    scans: int
    slant: np.ndarray
    excess: np.ndarray
    hidden: np.ndarray
    returned: np.ndarray


def fit_day(readings: Readings) -> list[Day]:
    """A fit for each channel that has steady sunshine in these scans of one day."""
    before, west, shaded, east, after = readings.light
    total = (before + after) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        excess, diffuse = (west + east) / 2 / total - 1, shaded / total
    usable = np.isfinite(excess) & (total > 0) & (diffuse > 0) & (diffuse < 1 - LEAST_BEAM_SHARE)
    usable &= (readings.zenith < MAX_ZENITH) & (abs(readings.slant) < MAX_SLANT)
    hours = (readings.time - readings.time[0]) / np.timedelta64(1, "h")
    usable &= _steady(hours, readings.zenith, *np.where(usable, [total - shaded, shaded], np.nan))
    if not (lit := usable.any(axis=0)).any():
        return []

    bins = pd.DatetimeIndex(readings.time).floor(_BIN)
    sun = pd.DataFrame({"hours": hours, "slant": readings.slant, "arc": readings.arc})
    sun = sun[lit].groupby(bins[lit]).mean()
    views = zip(sun["slant"], sun["arc"], strict=True)
    patterns = np.array([_hidden_over_shaded(readings.geometry, *view, readings.side) for view in views])
    sun["air_mass"] = 1 / readings.geometry.direction(sun["slant"], sun["arc"])[2]
    returned = returned_share(readings.slant + [[-readings.side], [readings.side]]).mean(axis=0)

    days = []
    for index, channel in enumerate(readings.channels):
        if (rows := usable[index]).any():
            scans = pd.DataFrame({"excess": excess[index], "diffuse": diffuse[index], "returned": returned})
            groups = scans[rows].groupby(bins[rows])
            means = groups.mean().join(sun).assign(scans=groups.size())
            days.append(
                _fit(channel, means, patterns[sun.index.isin(means.index)], _noise(excess[index, rows]))
            )
    return days


def combine(days: list[Day]) -> tuple[float, float]:
    """The reflection and its standard deviation. Days that disagree widen it."""
    values, sigmas = np.array([(day.reflection, day.sigma) for day in days]).T
    weights = sigmas**-2 / np.sum(sigmas**-2)
    mean = weights @ values
    own = (1 - _SHARED_BY_DAYS**2) / np.sum(sigmas**-2)
    scatter = weights @ (values - mean) ** 2 / max(len(days) - 1, 1)
    shared = (_SHARED_BY_DAYS * weights @ sigmas) ** 2 + (_SHAPE_ERROR * mean) ** 2
    return float(mean), float(np.sqrt(max(own, scatter) + shared))


def _steady(hours: np.ndarray, zenith: np.ndarray, beam: np.ndarray, shaded: np.ndarray) -> np.ndarray:
    """Whether a scan and those beside it lie on a line between their neighbours, in most channels."""
    rough = np.zeros(len(hours), bool)
    share = np.diff(hours)[:-1] / (hours[2:] - hours[:-2])
    mu = np.cos(np.radians(zenith))
    for light, limit in ((beam / mu, _ROUGH_BEAM), (shaded, _ROUGH_SKY)):
        between = light[:, :-2] * (1 - share) + light[:, 2:] * share
        departure = pd.DataFrame(light[:, 1:-1] / between - 1).median().abs().to_numpy()
        rough[1:-1] |= ~(departure < limit / mu[1:-1])
    return np.convolve(rough, np.ones(2 * _CALM_SCANS + 1))[_CALM_SCANS:-_CALM_SCANS] == 0


def _noise(excess: np.ndarray) -> float:
    """Of one scan, from the changes between scans."""
    return robust_sigma(np.diff(excess, 2)) / np.sqrt(6) if len(excess) >= 10 else _UNKNOWN_NOISE


def _fit(channel: str, means: pd.DataFrame, patterns: np.ndarray, noise: float) -> Day:
    names = ("excess", "diffuse", "returned", "hours", "air_mass", "slant", "scans")
    excess, diffuse, returned, hours, air_mass, slant, scans = (means[name].to_numpy() for name in names)
    hidden = patterns * diffuse[:, None]
    variance = _MIX_SPREAD**2
    mix = np.diag(variance) - np.outer(variance, variance) / variance.sum()
    mix += _SUM_SPREAD**2 * np.outer(_USUAL_MIX, _USUAL_MIX)
    alike = 1 + _PER_AIR_MASS**2 * np.outer(air_mass - 1, air_mass - 1) + _JITTER**2 * np.eye(len(hours))
    alike += _DRIFT**2 * np.exp(-((np.subtract.outer(hours, hours) / _DRIFT_HOURS) ** 2))
    sky = hidden @ mix @ hidden.T * alike
    covariance = sky + np.diag(noise**2 / scans + _LEAST_NOISE**2)

    # 1 + excess = (1 - hidden) · (1 + reflection · returned)
    usual = hidden @ _USUAL_MIX
    seen, slope = excess + usual, returned * (1 - usual)
    weights = np.linalg.solve(covariance, slope)
    reflection = weights @ seen / (weights @ slope)
    residuals = seen - reflection * slope
    weighted = np.linalg.solve(covariance, residuals)
    misfit = residuals @ weighted / max(excess.size - 1, 1)
    sigma = np.sqrt(max(misfit, 1) / (weights @ slope))
    return Day(channel, reflection, sigma, int(scans.sum()), slant, excess, usual - sky @ weighted, returned)


def _hidden_over_shaded(geometry: BandGeometry, slant: float, arc: float, side: float) -> np.ndarray:
    """For each pattern, what a side position hides, over what the diffuser gets in the shade."""
    sun = geometry.direction(slant, arc)
    directions, weights = geometry.quadrature(slant + np.array([0, -side, side]), arc)
    hidden = (_radiance(np.tensordot(sun, directions, 1), directions[2]) * weights).sum(axis=-1)

    # The whole sky, in rings about the sun that crowd toward it.
    steps = (np.arange(60)[:, None] + 0.5) / 60
    angle, turn = np.pi * steps**2, np.pi * (np.arange(24) + 0.5) / 24
    up = np.maximum(sun[2] * np.cos(angle) + np.sqrt(1 - sun[2] ** 2) * np.sin(angle) * np.cos(turn), 0)
    solid_angle = np.sin(angle) * (2 * np.pi * steps / 60) * (2 * np.pi / 24)
    whole = (_radiance(np.cos(angle) + 0 * up, up) * up * solid_angle).sum(axis=(1, 2))
    return hidden[:, 1:].mean(axis=1) / (whole - hidden[:, 0])


def _radiance(cos_angle: np.ndarray, up: np.ndarray) -> np.ndarray:
    """Each pattern, on any scale. The particles have Henyey and Greenstein's phase function."""
    g = _ASYMMETRIES[:, None, None]
    phase = (1 + g**2 - 2 * g * cos_angle) ** -1.5
    phase[1] = 1 + cos_angle**2
    phase[1:] /= np.hypot(up, _THIN)
    return phase
