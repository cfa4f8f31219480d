"""Langley fits: ln(beam) against air mass, for each channel and half-day."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d, minimum_filter1d
from scipy.stats import siegelslopes

from shadowband.instruments.common.regression import fit_linear, with_intercept
from shadowband.reference.gases import is_window

AIR_MASS_RANGE = (2.0, 6.0)
_CLIP_SIGMAS = 1.5
_MAX_SIGMA = 0.006
_MIN_POINTS = 12
_MIN_SPAN = 1.5  # air masses
_CLOUD = 0.02  # in ln(beam)
_VISIBLE_NM = 400


@dataclass(frozen=True)
class Channel:
    name: str
    wavelength_nm: float | None
    """None for an unfiltered cell."""

    @property
    def obstacle(self) -> str:
        """Why a straight line does not lead to this channel's constant, or "" if it does."""
        if self.wavelength_nm is None:
            return "an unfiltered channel does not follow Beer's law"
        if self.wavelength_nm > _VISIBLE_NM and not is_window(self.wavelength_nm):
            return "a band of water vapour or oxygen does not follow Beer's law"
        return ""


@dataclass(frozen=True)
class HalfDayFit:
    date: str
    """The local solar date."""
    half: str
    channel: str
    wavelength_nm: float | None
    intercept: float
    intercept_1au: float
    optical_depth: float
    residual_sigma: float
    points: int
    cloudy_points: int
    used_points: int
    accepted: bool
    reason: str
    air_mass: np.ndarray = field(repr=False)
    log_beam: np.ndarray = field(repr=False)
    used: np.ndarray = field(repr=False)


def fit_half_days(scans: pd.DataFrame, channels: list[Channel]) -> Iterator[HalfDayFit]:
    """`scans` is in time order, with day, azimuth, airmass, distance_au and a dni_NAME for each channel."""
    scans = scans[scans["airmass"].between(*AIR_MASS_RANGE) & scans["azimuth"].notna()]
    halves = np.where(scans["azimuth"] % 360 < 180, "am", "pm")
    for (day, half), rows in scans.groupby([scans["day"], halves]):
        air_mass = rows["airmass"].to_numpy()
        beams = rows[[f"dni_{channel.name}" for channel in channels]].to_numpy()
        log_beams = np.log(np.where(beams > 0, beams, np.nan))
        straight = [i for i, channel in enumerate(channels) if not channel.obstacle] or range(len(channels))
        cloudy = screen_clouds(air_mass, log_beams[:, straight])
        for channel, log_beam in zip(channels, log_beams.T, strict=True):
            used, slope, intercept, sigma = _clipped_line(air_mass, log_beam, ~cloudy & np.isfinite(log_beam))
            problem = channel.obstacle or _problem(air_mass, used, -slope, sigma)
            yield HalfDayFit(
                date=f"{day:%Y-%m-%d}",
                half=half,
                channel=channel.name,
                wavelength_nm=channel.wavelength_nm,
                intercept=intercept,
                intercept_1au=intercept * rows["distance_au"].mean() ** 2,
                optical_depth=-slope,
                residual_sigma=sigma,
                points=len(used),
                cloudy_points=int(cloudy.sum()),
                used_points=int(used.sum()),
                accepted=not problem,
                reason=problem or "meets every criterion",
                air_mass=air_mass,
                log_beam=log_beam,
                used=used,
            )


def screen_clouds(air_mass: np.ndarray, log_beams: np.ndarray) -> np.ndarray:
    """True where the beam is lost, lies well below the line of most scans, or flickers.

    Cloud dims every channel alike, so the channels vote and one noisy channel cannot discard a scan.
    """
    departures = np.full(log_beams.shape, np.nan)
    for index, log_beam in enumerate(log_beams.T):
        seen = np.flatnonzero(np.isfinite(log_beam))
        sample = seen[:: len(seen) // 40 + 1]
        if len(np.unique(air_mass[sample])) >= 3:
            slope, intercept = siegelslopes(log_beam[sample], air_mass[sample])
            departures[:, index] = log_beam - slope * air_mass - intercept
    lost = np.isnan(departures).all(axis=1)
    departure = np.nanmedian(departures[~lost], axis=1)
    flicker = maximum_filter1d(departure, 3) - minimum_filter1d(departure, 3)
    cloudy = lost.copy()
    cloudy[~lost] = (departure < -2 * _CLOUD) | (flicker > _CLOUD)
    return cloudy


def _clipped_line(
    air_mass: np.ndarray, log_beam: np.ndarray, clear: np.ndarray
) -> tuple[np.ndarray, float, float, float]:
    """The points left after dropping those beyond 1.5 σ, and their slope, intercept and residual σ."""
    if len(np.unique(air_mass[clear])) < 4:
        return clear, np.nan, np.nan, np.nan
    design = with_intercept(air_mass)
    first = fit_linear(design, log_beam, clear)
    used = clear & (np.abs(first.residuals) <= max(_CLIP_SIGMAS * first.rms, 1e-9))
    fit = fit_linear(design, log_beam, used)
    with np.errstate(over="ignore"):
        return used, float(fit.coefficients[0]), float(np.exp(fit.coefficients[1])), fit.rms


def _problem(air_mass: np.ndarray, used: np.ndarray, optical_depth: float, sigma: float) -> str:
    if used.sum() < _MIN_POINTS:
        return f"{used.sum()} clear points, fewer than {_MIN_POINTS}"
    if 3 * used.sum() < len(used):
        return f"{used.sum()} of {len(used)} points are left, less than a third"
    if (span := np.ptp(air_mass[used])) < _MIN_SPAN:
        return f"the clear points span {span:.1f} air masses, less than {_MIN_SPAN}"
    if not sigma <= _MAX_SIGMA:
        return f"residual scatter {sigma:.4f} is over {_MAX_SIGMA}"
    if optical_depth <= 0:
        return "the beam does not weaken as the sun sinks"
    return ""
