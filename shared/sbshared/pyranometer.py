"""A thermopile's irradiance without its thermal offset. docs/thermopiles.md gives the equations.

`_mw` is mW/m², `_nv` nanovolts, and `_mc` thousandths of a °C.
"""

from sbshared.fixed import MISSING, ZERO_C_MK, div, mul
from sbshared.native import const

# Corrections.
NONE = const(0)
DOME = const(1)
JI = const(2)
NET_IR = const(3)

# Bits of the flag word.
OPEN = const(1 << 1)
SATURATED = const(1 << 2)
CASE_THERMISTOR = const(1 << 3)
DOME_THERMISTOR = const(1 << 4)
BAROMETER = const(1 << 5)
LEAK = const(1 << 6)
DOME_IMPLAUSIBLE = const(1 << 7)
NET_IR_FALLBACK = const(1 << 8)
UNCORRECTED = const(1 << 9)

NIGHT_MDEG = const(97000)  # the zenith angle from which it is dark

_SIGMA_Q80 = const(68550620)  # σ = 5.670374419e-8 W/m²/K⁴, in mW/m²/mK⁴
_MAX_DOME_GAP_MK = const(10000)  # a dome over 10 K from the case is implausible
_DARK_MW = const(2000)  # a night reading over 2 W/m² is not used to check the seal
_LEAK_AFTER_S = const(600)  # of dark readings that are not zero, to declare a leak
_SOUND_AFTER_S = const(43200)  # of dark readings that are zero, to clear it


class Pyranometer:
    """The constants, and the conditions that the caller sets before `choose`."""

    def __init__(self, config: dict) -> None:
        self.config = config
        self.case_mc = self.dome_mc = self.pressure_q4 = self.net_ir_mw = MISSING
        self.method = NONE
        self.leaking = False
        self.contrary_s = 0  # for how long the dark readings have contradicted `leaking`


def exchange(first_mc: int, second_mc: int) -> int:
    """σ(T1⁴ − T2⁴) in mW/m², below 220 °C."""
    first_mk = first_mc + ZERO_C_MK
    second_mk = second_mc + ZERO_C_MK
    cubes = mul(first_mk + second_mk, mul(first_mk, first_mk, 10) + mul(second_mk, second_mk, 10), 20)
    return mul(first_mc - second_mc, mul(cubes, _SIGMA_Q80, 30), 20)


def one_constant(meter: Pyranometer, signal_nv: int) -> int:
    return MISSING if signal_nv == MISSING else mul(signal_nv, meter.config["mw_per_nv_q24"], 24)


def dome_temperature(pressure_q4: int, case_mc: int, mk_per_pa_q25: int, share_q24: int) -> int:
    """Td from q/Td + (1 − q)/Tc = P0/(T0·P), where q is the share of the sealed air that is at the dome.

    MISSING if that puts the dome implausibly far from the case.
    """
    case_q8 = case_mc + ZERO_C_MK << 8
    air_q8 = mul(pressure_q4, mk_per_pa_q25, 21)
    divisor_q8 = case_q8 - mul(air_q8, (1 << 24) - share_q24, 24)
    gap_q8 = mul(case_q8, div(air_q8 - case_q8, divisor_q8, 28), 28)
    if divisor_q8 <= 0 or abs(gap_q8) > _MAX_DOME_GAP_MK << 8:
        return MISSING
    return case_mc + (gap_q8 + 128 >> 8)


def choose(meter: Pyranometer, signal_nv: int, night_s: int) -> int:
    """Set `method` to the best correction that the sensors allow, and return the flags that say why.

    `night_s` is the time that this reading covers if it was taken at night, else 0.
    """
    config = meter.config
    meter.method = config["correction"]
    seal_q25 = config["mk_per_pa_q25"]  # 0 without a barometer
    measured = meter.case_mc != MISSING and (meter.pressure_q4 if seal_q25 else meter.dome_mc) != MISSING
    if seal_q25:
        meter.dome_mc = MISSING
        if measured:
            meter.dome_mc = dome_temperature(meter.pressure_q4, meter.case_mc, seal_q25, config["share_q24"])
    plausible = (
        measured and meter.dome_mc != MISSING and abs(meter.dome_mc - meter.case_mc) <= _MAX_DOME_GAP_MK
    )
    flags = DOME_IMPLAUSIBLE if measured and not plausible else 0
    if meter.method == NONE:
        return flags
    if meter.method != NET_IR:
        if seal_q25 and measured and night_s and signal_nv != MISSING:
            check_seal(meter, signal_nv, night_s)
        if meter.leaking:
            flags |= LEAK
        elif plausible:
            return flags
    if meter.net_ir_mw == MISSING or config["net_ir_a_q20"] is None:
        meter.method = NONE
        return flags | UNCORRECTED
    if meter.method != NET_IR:
        meter.method = NET_IR
        flags |= NET_IR_FALLBACK
    return flags


def correct(meter: Pyranometer, signal_nv: int) -> int:
    """The irradiance by `method`."""
    config = meter.config
    if signal_nv == MISSING:
        return MISSING
    if meter.method == JI:
        detector_mc = meter.case_mc + (mul(signal_nv, config["alpha_q30"], 29) + 1 >> 1)
        dome_term_mw = mul(exchange(detector_mc, meter.dome_mc), config["f_q20"], 20)
        return mul(signal_nv, config["c_q24"], 24) + dome_term_mw
    offset_mw = 0
    if meter.method == DOME:
        offset_mw = (
            mul(exchange(meter.dome_mc, meter.case_mc), config["dome_a_q20"], 20) + config["dome_b_mw"]
        )
    elif meter.method == NET_IR:
        offset_mw = mul(meter.net_ir_mw, config["net_ir_a_q20"], 20) + config["net_ir_b_mw"]
    return one_constant(meter, signal_nv) - offset_mw


def check_seal(meter: Pyranometer, signal_nv: int, night_s: int) -> None:
    """Update `leaking`. In the dark the corrected value should be zero, and a leak moves it away.

    The tolerance grows by a quarter of the uncorrected value, to allow for error in the correction itself.
    """
    plain_mw = one_constant(meter, signal_nv)
    if plain_mw > _DARK_MW:
        return
    allowed_mw = meter.config["leak_mw"] + (abs(plain_mw) >> 2)
    leaking = meter.dome_mc == MISSING or abs(correct(meter, signal_nv)) > allowed_mw
    meter.contrary_s = 0 if leaking == meter.leaking else meter.contrary_s + night_s
    if meter.contrary_s >= (_LEAK_AFTER_S if leaking else _SOUND_AFTER_S):
        meter.leaking = leaking
        meter.contrary_s = 0
