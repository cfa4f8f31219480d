"""Battery voltage, and what to switch off as it falls."""

from sbshared.fixed import mul
from sbshared.native import const

# Bits of the battery's flag word.
BATTERY_LOW = const(1 << 1)
IMPLAUSIBLE = const(1 << 2)

SHED_HEATER = const(1)
SHED_BAND = const(2)


def voltage(counts: int, mv_per_count_q20: int) -> int:
    """Millivolts."""
    return (mul(counts, mv_per_count_q20, 19) + 1) >> 1


def shed(level: int, battery_mv: int, heater_off_mv: int, band_off_mv: int, recovery_mv: int) -> int:
    """The next level: 0, SHED_HEATER or SHED_BAND. A load returns `recovery_mv` above where it went."""
    if battery_mv < band_off_mv + (recovery_mv if level >= SHED_BAND else 0):
        return SHED_BAND
    if battery_mv < heater_off_mv + (recovery_mv if level >= SHED_HEATER else 0):
        return SHED_HEATER
    return 0
