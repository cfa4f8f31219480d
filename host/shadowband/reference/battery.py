"""Battery voltage, and this project's rule for what to switch off as it falls."""

import numpy as np


def voltage(counts: np.ndarray, range_v: float, divider: float) -> np.ndarray:
    """Volts before a divider, from counts of which 32768 is `range_v` (ADS1115 datasheet, SBAS444C)."""
    return counts / 32768 * range_v * divider


def shed(
    level: np.ndarray, volts: np.ndarray, heater_off: float, band_off: float, recovery: float
) -> np.ndarray:
    """The next level: 0, 1 without the heater, or 2 without the band too. The limits are in volts."""
    no_band = volts < band_off + recovery * (level >= 2)
    no_heater = volts < heater_off + recovery * (level >= 1)
    return np.select([no_band, no_heater], [2, 1], 0)
