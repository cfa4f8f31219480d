"""The mean, deviation and extremes of runs of samples."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Summary:
    mean: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray
    variance: np.ndarray


def add(samples: np.ndarray) -> Summary:
    """Sum up the runs along the last axis. One NaN makes its whole run NaN."""
    return Summary(samples.mean(-1), samples.min(-1), samples.max(-1), samples.var(-1))


def deviation(summary: Summary) -> np.ndarray:
    """The population standard deviation."""
    return np.sqrt(summary.variance)
