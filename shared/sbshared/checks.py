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

_SOLAR_CONSTANT_MW = const(1361000)  # S
_LOWEST_MW = const(-4000)  # the least that is physically possible
_MU_POWER_Q24 = const(20132659)  # the 1.2 in S·μ**1.2
_GHI_MARGIN_MW = const(100000)  # GHI is at most 1.5·S·μ**1.2 + 100 W/m²
_DHI_MARGIN_MW = const(50000)  # DHI is at most 0.95·S·μ**1.2 + 50 W/m²
_COMPARABLE_MW = const(50000)  # components are compared only above 50 W/m²
_COS_75_Q28 = const(69476208)  # beyond a zenith of 75° the comparisons allow more
_COS_93_Q28 = const(-14048826)  # and beyond 93° none is made
_DIFFUSE_HIGH_SUN_PCT = const(105)  # the most that DHI may be of GHI
_DIFFUSE_LOW_SUN_PCT = const(110)
_RAYLEIGH_MARGIN_MW = const(1000)  # by which DHI may fall short of a Rayleigh sky's
_MW_PER_PA_Q24 = const(7839154)  # QCRad's Rayleigh sky gives 0.046725·μ W/m² for each hPa,
# plus 287.85 μ⁵ − 911.2 μ⁴ + 1128.7 μ³ − 708.3 μ² + 209.3 μ W/m², which is held in mW/m².
_RAYLEIGH_Q4 = array("i", (4605600, -14579200, 18059200, -11332800, 3348800, 0))


def upper_limit(component: int, mu_q28: int, distance_q28: int) -> int:
    """BSRN's physically possible maximum."""
    above_air_mw = div(_SOLAR_CONSTANT_MW, mul(distance_q28, distance_q28, 28), 28)
    if component == DNI:
        return above_air_mw
    scaled_mw = 0
    if mu_q28 > 256:
        scaled_mw = mul(above_air_mw, exp(mul(log_q24(mu_q28, 28), _MU_POWER_Q24, 24), 28), 28)
    return 3 * scaled_mw // 2 + _GHI_MARGIN_MW if component == GHI else 19 * scaled_mw // 20 + _DHI_MARGIN_MW


def impossible(value_mw: int, component: int, mu_q28: int, distance_q28: int) -> bool:
    return value_mw != MISSING and not _LOWEST_MW <= value_mw <= upper_limit(component, mu_q28, distance_q28)


def rayleigh_floor(mu_q28: int, pressure_pa: int) -> int:
    """The diffuse irradiance of a sky with no aerosol, for μ ≥ 0."""
    return (polynomial(_RAYLEIGH_Q4, 6, mu_q28) >> 4) + mul(mul(pressure_pa, _MW_PER_PA_Q24, 24), mu_q28, 28)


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
        if dhi_mw > _percent(ghi_mw, _DIFFUSE_HIGH_SUN_PCT if high_sun else _DIFFUSE_LOW_SUN_PCT):
            flags |= DIFFUSE_ABOVE_GLOBAL
        if (
            dhi_mw < _percent(ghi_mw, 80)
            and dhi_mw < rayleigh_floor(mu_q28, pressure_pa) - _RAYLEIGH_MARGIN_MW
        ):
            flags |= BELOW_RAYLEIGH
    return flags


def _percent(value: int, percent: int) -> int:
    return value // 100 * percent + value % 100 * percent // 100
