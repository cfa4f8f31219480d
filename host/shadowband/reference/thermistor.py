"""Steinhart–Hart temperature of a thermistor at the foot of a ratiometric divider."""

from collections.abc import Sequence

import numpy as np


def temperature(code: np.ndarray, series_ohms: float, steinhart_hart: Sequence[float]) -> np.ndarray:
    """°C from a 24-bit code, by Steinhart–Hart: 1/T = a + b·ln R + c·(ln R)³, with T in K and R in Ω.

    NaN outside −70 to 120 °C, which means an open or shorted sensor.
    """
    a, b, c = steinhart_hart
    share = np.where((code >= 256) & (code < 2**23 - 256), code, np.nan) / 2**23
    log_ohms = np.log(series_ohms * share / (1 - share))
    celsius = 1 / (a + b * log_ohms + c * log_ohms**3) - 273.15
    return np.where((celsius >= -70) & (celsius <= 120), celsius, np.nan)
