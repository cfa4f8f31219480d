"""The mean, deviation and extremes of runs of samples, as this project logs them."""

from dataclasses import dataclass

import numpy as np

from shadowband.reference.sun import Sun


@dataclass(frozen=True)
class Summary:
    """Each run's statistics, in the samples' unit. The variance is the population's, in that unit squared."""

    mean: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray
    variance: np.ndarray


def add(samples: np.ndarray) -> Summary:
    """Sum up the runs along the last axis. One NaN makes its whole run NaN."""
    return Summary(samples.mean(-1), samples.min(-1), samples.max(-1), samples.var(-1))


def deviation(summary: Summary) -> np.ndarray:
    """The population standard deviation, in the samples' unit."""
    return np.sqrt(summary.variance)


def mean_mu(sun: Sun, latitude: float, interval_s: float) -> np.ndarray:
    """μ in the middle of the interval that ends with this sun, to first order. `latitude` is in degrees."""
    east = np.sin(np.radians(sun.zenith)) * np.sin(np.radians(sun.azimuth))
    per_second = np.cos(np.radians(latitude)) * east * 2 * np.pi / 86400
    return np.minimum(sun.mu - per_second * interval_s / 2, 1)
