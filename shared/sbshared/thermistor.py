"""Steinhart–Hart temperature of a thermistor at the foot of a ratiometric divider."""

from sbshared.fixed import MISSING, ZERO_C_MK, div, log_q24, mul
from sbshared.native import const

_FULL_SCALE = const(1 << 23)  # of the ADS1220's code
_COLDEST_MC = const(-70000)  # beyond these two the sensor is open or shorted
_HOTTEST_MC = const(120000)


def temperature(code: int, constants: "list[int]") -> int:
    """Thousandths of a °C from a 24-bit code, or MISSING for an open or shorted sensor.

    `constants` are ln(series resistor / Ω) in Q24, and a in Q36, b in Q39 and c in Q47.
    """
    if not 256 <= code < _FULL_SCALE - 256:
        return MISSING
    log_ohms_q24 = log_q24(code, 0) - log_q24(_FULL_SCALE - code, 0) + constants[0]
    slope_q39 = constants[2] + mul(mul(log_ohms_q24, log_ohms_q24, 30), constants[3], 26)
    per_kelvin_q35 = (constants[1] >> 1) + mul(slope_q39, log_ohms_q24, 28)
    temperature_mc = ((div(2 * 1000, per_kelvin_q35, 35) + 1) >> 1) - ZERO_C_MK  # doubled to round
    return temperature_mc if _COLDEST_MC <= temperature_mc <= _HOTTEST_MC else MISSING
