"""Broadband irradiance as a sum of channels (Michalsky, Augustine and Kiedron 2009), in W/m².

Channel values run over (channel, scan).
"""

from collections.abc import Sequence

import numpy as np


def regress(coefficients: Sequence[float], offset: float, channels: np.ndarray, mu: np.ndarray) -> np.ndarray:
    """C0 + Σ Ci · channel_i in W/m². The offset C0 holds by day only, so that the night reads zero."""
    return (np.c_[coefficients] * channels).sum(axis=0) + offset * (mu > 0)


def by_subtraction(
    ghi: np.ndarray, coefficients: Sequence[float], offset: float, beams: np.ndarray, mu: np.ndarray
) -> np.ndarray:
    """DHI = GHI - DNI·μ in W/m², from DNI's regression and its channels' beams on the horizontal."""
    return ghi - regress(coefficients, 0, beams, mu) - offset * np.maximum(mu, 0)
