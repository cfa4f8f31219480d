"""Aerosol optical depth and the Ångström exponent. An optical depth ending in `_e5` is times 100,000."""

from array import array

from sbshared import logarithms
from sbshared.fixed import MISSING, div, mul
from sbshared.logarithms import LN2_Q20
from sbshared.native import const, kernel, ptr32
from sbshared.sun import Sun

LEAST_FOR_ANGSTROM_E5 = const(500)  # 0.005: below it, the logarithm of an AOD is mostly noise

_ROUNDING_Q10 = const(768)  # ½ to round, and ¼ for the mean of the product of the low bits, which is left out


class Air:
    """Each channel's calibration and optical depths of clean air, and the working values of a scan.

    `log_toa_q20` is the logarithm of the counts_q8 above the air at 1 AU, or MISSING for a channel without
    an AOD. `angstrom_q14` weighs each channel's ln(AOD), and is 0 for those that the exponent leaves out.
    """

    def __init__(self, config: dict) -> None:
        self.log_toa_q20 = array("i", config["log_toa_q20"])
        self.rayleigh_q20 = array("i", config["rayleigh_q20"])
        self.ozone_q20 = array("i", config["ozone_q20"])
        self.angstrom_q14 = array("i", config["angstrom_q14"])
        self.count = count = len(self.log_toa_q20)
        self.log_response_q20 = array("i", [0] * count)
        self.slant_rayleigh_q20 = array("i", [0] * count)
        self.clean_q20 = array("i", [0] * count)
        self.slant_aod_q20 = array("i", [0] * count)
        self.aod_e5 = array("i", [0] * count)
        self.logs_q20 = array("i", [0] * count)
        self.sun_logs_q20 = array("i", [0] * 3)
        self.log_mass_q20 = 0
        self.per_mass_e5 = 0


def clean_beam(air: Air, sun: Sun, response_q18: "array[int]") -> None:
    """Find the logarithm of the counts_q8 that the beam would give through air with no aerosol."""
    logs_q20 = air.sun_logs_q20
    logs_q20[0] = max(sun.mu_q28, 1)
    logs_q20[1] = sun.distance_q28
    logs_q20[2] = mass_q20 = sun.air_mass_q20
    logarithms.take(logs_q20, logs_q20)
    air.log_mass_q20 = logs_q20[2] - 20 * LN2_Q20
    air.per_mass_e5 = (div(100000, mass_q20, 21) + 1) >> 1
    logarithms.take(air.log_response_q20, response_q18)
    _scale(air.slant_rayleigh_q20, air.rayleigh_q20, air.count, mass_q20)
    _scale(air.clean_q20, air.ozone_q20, air.count, mass_q20)
    geometry_q20 = logs_q20[0] - 2 * logs_q20[1] + 28 * LN2_Q20
    _clean(
        air.clean_q20, air.log_toa_q20, air.log_response_q20, air.slant_rayleigh_q20, air.count, geometry_q20
    )


def optical_depth(air: Air, beam_q8: "array[int]") -> None:
    """Fill `slant_aod_q20` and `aod_e5` from the beam on the horizontal. No beam gives MISSING."""
    logarithms.take(air.slant_aod_q20, beam_q8)
    _shortfall(air.slant_aod_q20, air.clean_q20, air.count)
    _scale(air.aod_e5, air.slant_aod_q20, air.count, air.per_mass_e5)


def angstrom(air: Air) -> int:
    """The exponent in thousandths, from `aod_e5`. MISSING if one of its depths is missing or too small."""
    logarithms.take(air.logs_q20, air.aod_e5)
    return _slope(air.logs_q20, air.aod_e5, air.angstrom_q14, air.count)


@kernel
def _scale(target: ptr32, source: ptr32, count: int, factor_q20: int) -> None:
    """target = source · factor, for values within ±2**29 and a factor from 0 to 64."""
    missing = int(MISSING)
    high = factor_q20 >> 10
    low = factor_q20 & 0x3FF
    while count:
        count -= 1
        value = source[count]
        if value != missing:
            value = (value >> 10) * high + (
                ((value >> 10) * low + (value & 0x3FF) * high + _ROUNDING_Q10) >> 10
            )
        target[count] = value


@kernel
def _clean(clean: ptr32, log_toa: ptr32, log_response: ptr32, rayleigh: ptr32, count: int, rest: int) -> None:
    """All in Q20. `clean` arrives holding the slant ozone, and `log_response` the logarithm of a Q18."""
    missing = int(MISSING)
    unity = 18 * int(LN2_Q20)
    while count:
        count -= 1
        log_response[count] -= unity
        if log_toa[count] == missing:
            clean[count] = log_toa[count]
        else:
            clean[count] = log_toa[count] + log_response[count] + rest - rayleigh[count] - clean[count]


@kernel
def _shortfall(log_beam_q20: ptr32, clean_q20: ptr32, count: int) -> None:
    missing = int(MISSING)
    while count:
        count -= 1
        known = clean_q20[count] != missing and log_beam_q20[count] != missing
        log_beam_q20[count] = clean_q20[count] - log_beam_q20[count] if known else missing


@kernel
def _slope(logs_q20: ptr32, aod_e5: ptr32, weights_q14: ptr32, count: int) -> int:
    total_q20 = 0
    while count:
        count -= 1
        weight = weights_q14[count]
        if weight:
            if aod_e5[count] < LEAST_FOR_ANGSTROM_E5:
                return int(MISSING)
            total_q20 += (
                (logs_q20[count] >> 12) * weight + (((logs_q20[count] & 0xFFF) * weight) >> 12)
            ) >> 2
    return (int(mul(total_q20, 1000, 19)) + 1) >> 1
