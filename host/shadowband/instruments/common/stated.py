"""The errors of calibration and cosine response that a station file states for a sensor."""

import numpy as np

from shadowband.record.budget import StatedPercent
from shadowband.record.sections import Section

KEYS = ("calibration_u95_pct", "cosine_u95_pct")

_STATED_MU = 0.5


class Stated(Section):
    calibration_u95_pct: StatedPercent = None
    cosine_u95_pct: StatedPercent = None


def share(percent: float | None) -> float:
    return (percent or 0.0) / 100


def directional(dni: np.ndarray) -> np.ndarray:
    """What a stated cosine error is a share of, for a beam on the horizontal.

    The error is taken as the same share of the DNI from any direction, so against the horizontal beam it
    grows as 1/μ. It is stated at a zenith of 60°, where it equals its mean over a uniform sky.
    """
    return _STATED_MU * dni
