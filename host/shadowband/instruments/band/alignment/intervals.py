"""How far each error may be from the fit, at 95 %."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from shadowband.instruments.band.alignment.model import BAND
from shadowband.instruments.band.motion import step_angle
from shadowband.instruments.band.sections import BandSection

_CONFIDENCE = 0.95
_MEMORY_H = 2.0  # of the errors that sweeps share, as from a mount that warms in the sun
_SHARED = 0.5  # of a sweep's variance
_USUAL_SCATTER = 0.1  # degrees; it counts as much as
_USUAL_SWEEPS = 3  # so many sweeps, since a fit to a few leaves next to no residuals
_OFF_AXIS_MM = 0.2  # how far the diffuser may be from the axis, as a standard deviation


def shared_variance(
    band: BandSection, time: np.ndarray, slant: np.ndarray, scatter: float, gain: np.ndarray
) -> np.ndarray:
    """What each error's variance gains from the things that more sweeps do not average away.

    `gain` is (error, sweep): how the fit moves with each offset.
    """
    step, count = step_angle(band), len(time)
    usual = max(_USUAL_SCATTER, step / 2)
    variance = _SHARED * (scatter**2 + _USUAL_SWEEPS * usual**2 / count)
    hours = abs(np.subtract.outer(time, time) / np.timedelta64(1, "h"))
    covariance = variance * np.exp(-hours / _MEMORY_H)
    off_axis = np.degrees(_OFF_AXIS_MM / band.radius_mm)
    covariance += off_axis**2 * np.cos(np.radians(np.subtract.outer(slant, slant)))
    added = ((gain @ covariance) * gain).sum(axis=1)
    added[BAND] += step**2 / 12  # the home switch is found to a whole step
    return added


def half_widths(departures: np.ndarray, variances: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Of intervals about zero that hold 95 % of a mix of normal distributions, given as (part, error)."""
    shares = weights / weights.sum()

    def excess(width: float, mean: np.ndarray, sigma: np.ndarray) -> float:
        return shares @ (ndtr((width - mean) / sigma) - ndtr((-width - mean) / sigma)) - _CONFIDENCE

    columns = zip(departures.T, np.sqrt(variances).T, strict=True)
    return np.array([brentq(excess, 0, max(abs(mean) + 3 * sigma), (mean, sigma)) for mean, sigma in columns])
