"""Proportional control of the head heater."""

from sbshared.fixed import MISSING, clamp
from sbshared.native import const

# Bits of the head's flag word.
HEAD_TEMPERATURE = const(1 << 1)
HEAD_THERMISTOR = const(1 << 2)
HEATER_DEAD = const(1 << 3)
HEATER_STUCK = const(1 << 4)
HEATER_SHED = const(1 << 5)


def duty(temperature_mc: int, setpoint_mc: int, span_mc: int, cutout_mc: int) -> int:
    """Thousandths of full power: half at the setpoint, none without a temperature or past the cut-out."""
    if temperature_mc == MISSING or temperature_mc >= cutout_mc:
        return 0
    return clamp(1000 // 2 + (setpoint_mc - temperature_mc) * 1000 // span_mc, 0, 1000)
