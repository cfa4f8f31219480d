"""Whether broadband irradiances are possible, and agree: the tests of BSRN and QCRad. `_mw` is mW/m²."""

from array import array

from sbshared.fixed import MISSING, div, exp, log_q24, mul, polynomial
from sbshared.native import const

# Components.
GHI = const(0)
DHI = const(1)
DNI = const(2)

# Bits of the flag word. FIRST_LIMIT and those above it each belong to one watched value.
CLOSURE = const(1 << 1)
DIFFUSE_ABOVE_GLOBAL = const(1 << 2)
BELOW_RAYLEIGH = const(1 << 3)
FIRST_LIMIT = const(1 << 4)

_SOLAR_CONSTANT_MW = const(1361000)
_LOWEST_MW = const(-4000)
_COMPARABLE_MW = const(50000)
_COS_75_Q28 = const(69476208)
_COS_93_Q28 = const(-14048826)
_RAYLEIGH_Q4 = array("i", (4605600, -14579200, 18059200, -11332800, 3348800, 0))


def upper_limit(component: int, mu_q28: int, distance_q28: int) -> int:
    """BSRN's physically possible maximum."""
    above_air_mw = div(_SOLAR_CONSTANT_MW, mul(distance_q28, distance_q28, 28), 28)
    if component == DNI:
        return above_air_mw
    scaled_mw = 0
    if mu_q28 > 256:
        scaled_mw = mul(above_air_mw, exp(mul(log_q24(mu_q28, 28), 20132659, 24), 28), 28)  # μ**1.2
    return 3 * scaled_mw // 2 + 100000 if component == GHI else 19 * scaled_mw // 20 + 50000


def impossible(value_mw: int, component: int, mu_q28: int, distance_q28: int) -> bool:
    return value_mw != MISSING and not _LOWEST_MW <= value_mw <= upper_limit(component, mu_q28, distance_q28)


def rayleigh_floor(mu_q28: int, pressure_pa: int) -> int:
    """The diffuse irradiance of a sky with no aerosol, for μ ≥ 0."""
    return (polynomial(_RAYLEIGH_Q4, 6, mu_q28) >> 4) + mul(mul(pressure_pa, 7839154, 24), mu_q28, 28)


def compare(ghi_mw: int, dhi_mw: int, dni_mw: int, mu_q28: int, pressure_pa: int) -> int:
    """The flags of the tests that need two or three components."""
    if ghi_mw == MISSING or dhi_mw == MISSING or mu_q28 <= _COS_93_Q28:
        return 0
    high_sun = mu_q28 > _COS_75_Q28
    mu_q28 = max(mu_q28, 0)
    flags = 0
    if dni_mw != MISSING:
        sum_mw = dhi_mw + mul(dni_mw, mu_q28, 28)
        if sum_mw > _COMPARABLE_MW and abs(ghi_mw - sum_mw) > _percent(sum_mw, 8 if high_sun else 15):
            flags |= CLOSURE
    if ghi_mw > _COMPARABLE_MW:
        if dhi_mw > _percent(ghi_mw, 105 if high_sun else 110):
            flags |= DIFFUSE_ABOVE_GLOBAL
        if dhi_mw < _percent(ghi_mw, 80) and dhi_mw < rayleigh_floor(mu_q28, pressure_pa) - 1000:
            flags |= BELOW_RAYLEIGH
    return flags


def _percent(value: int, percent: int) -> int:
    return value // 100 * percent + value % 100 * percent // 100
