"""Each scaled constant of `sbshared` is derived here from its figure, and no large number goes unnamed."""

import ast
import calendar
import importlib
import math
import re
from datetime import date

import numpy as np
import pytest
from numpy.polynomial import Chebyshev, Polynomial
from scipy.constants import Stefan_Boltzmann, zero_Celsius

from support.data import ROOT

SOURCES = {
    path.stem: path.read_text(encoding="utf-8")
    for path in sorted((ROOT / "shared" / "sbshared").glob("*.py"))
}
DEGREE = 2**28 / 360  # as a phase
UNITS = {"PHASE": DEGREE, "PHASE2": DEGREE**2 / 2**16, "PCT": 100, "E2": 100, "E5": 100_000}
UNITS |= dict.fromkeys(("MDEG", "MW", "MC", "MK", "MK_H", "MS"), 1000)
SCALE = re.compile(rf"_(Q\d+|{'|'.join(UNITS)})$")

LARGE = 100
# Seconds, and milliseconds, in an hour and a day; millidegrees in a quarter and a whole turn.
CONVERSIONS = {3600, 86_400, 3_600_000, 86_400_000, 90_000, 360_000}
# Whole seconds, degrees or counts are not scaled, and nor is a size that the link's protocol sets.
UNSCALED = re.compile(r"_(S|DEG|COUNTS)$|^link\.MAX_REQUEST$")


def cos(degrees):
    return math.cos(math.radians(degrees))


# In degrees, W/m², °C or K, seconds, or as a plain ratio. The suffix of the name gives the scale.
FIGURES = {
    # Definitions.
    "fixed.ONE_Q28": 1,
    "fixed.TURN_PHASE": 360,
    "fixed.QUARTER_PHASE": 90,
    "fixed.LN2_Q24": math.log(2),
    "fixed._LOG2E_Q28": math.log2(math.e),
    "fixed.ZERO_C_MK": zero_Celsius,
    "logarithms.LN2_Q20": math.log(2),
    "logarithms._TABLE_Q24": np.log1p(np.arange(66) / 64),
    "aerosol._ROUNDING_Q10": 1 / 2 + 1 / 4,
    "aureole._ONE_Q15": 1,
    "network._ONE_Q15": 1,
    "scatter._ONE_Q14": 1,
    "sun._HALF_PHASE": 180,
    "sun._LOG_DEGREE_Q24": math.log(DEGREE),
    "pyranometer._SIGMA_Q80": Stefan_Boltzmann * 1000 / 1000**4,  # mW and mK
    # Meeus, Astronomical Algorithms.
    "sun._CENTRE_1_PHASE": 1.914602,
    "sun._CENTRE_1_FALL_PHASE": 0.004817,
    "sun._CENTRE_2_PHASE": 0.019993,
    "sun._CENTRE_3_PHASE": 0.000289,
    "sun._NUTATION_PHASE": 0.00478,
    "sun._ABERRATION_PHASE": 0.00569,
    "sun._LUNAR_PULL_PHASE": 0.00179,
    "sun._OBLIQUITY_PHASE": 23.439291,
    "sun._OBLIQUITY_FALL_PHASE": 0.0130042,
    "sun._OBLIQUITY_NUTATION_PHASE": 0.00256,
    "sun._SIDEREAL_LAG_PHASE": round(280.46646 - 280.46061837, 5),
    "sun._RADIUS_0_Q28": 1.00014,
    "sun._RADIUS_1_Q28": 0.01671,
    "sun._RADIUS_2_Q28": 0.00014,
    "sun._PARALLAX_PHASE": round(8.794 / 3600, 6),
    # Sæmundsson's refraction, down to the sun's radius and the refraction at the horizon.
    "sun._SUNSET_PHASE": -(0.26667 + 0.5667),
    "sun._REFRACTION_PHASE": 1.02 / 60,
    "sun._REFRACTION_LIFT_PHASE2": 10.3,
    "sun._REFRACTION_OFFSET_PHASE": 5.11,
    # Kasten and Young (1989).
    "sun._MASS_ZENITH_PHASE": 96.07995,
    "sun._MASS_LOG_FACTOR_Q24": math.log(0.50572),
    "sun._MASS_POWER_Q24": 1.6364,
    # BSRN and QCRad.
    "checks._SOLAR_CONSTANT_MW": 1361,
    "checks._LOWEST_MW": -4,
    "checks._MU_POWER_Q24": 1.2,
    "checks._GHI_MARGIN_MW": 100,
    "checks._DHI_MARGIN_MW": 50,
    "checks._COMPARABLE_MW": 50,
    "checks._COS_75_Q28": cos(75),
    "checks._COS_93_Q28": cos(93),
    "checks._DIFFUSE_HIGH_SUN_PCT": 1.05,
    "checks._DIFFUSE_LOW_SUN_PCT": 1.10,
    "checks._RAYLEIGH_MARGIN_MW": 1,
    "checks._MW_PER_PA_Q24": 0.046725 * 1000 / 100,
    "checks._RAYLEIGH_Q4": np.array([287.85, -911.2, 1128.7, -708.3, 209.3, 0]) * 1000,  # mW/m²
    # Badosa et al. (2014), and the SPN1's manual.
    "spn1._DIFFUSE_Q24": 2 * 1.02,
    "spn1._DHI_GAIN_Q24": 1.14,
    "spn1._BEAM_GAIN_Q24": 0.99,
    "spn1._RATE_MS": 2 * 60,
    "spn1._SUNSHINE_MW": 24,
    "spn1._SUNSHINE_RATIO_Q24": 1.35,
    # The MS5611's datasheet.
    "ms5611._REFERENCE_E2": 20,
    "ms5611._FROST_E2": 15,
    # MFRSR practice: two hours about solar midnight, at a zenith of 97° or more.
    "dark.NIGHT_MDEG": 97,
    "dark._MIN_HOUR_ANGLE_MDEG": 180 - 15,
    "pyranometer.NIGHT_MDEG": 97,
    # This project's network, as `reference` describes it.
    "aureole._LIMIT_Q15": 8,
    "aureole._MOST_NOISE_Q8": 2**14,
    "aureole._MU_OFFSET_Q15": 1.75,
    "aureole._AXIAL_OFFSET_Q15": 0.5,
    "aureole._RING_OFFSET_Q15": 2.5,
    "aureole._SLANT_SCALE_Q51": 1 / 50_000**2,
    "network.LIMIT_Q15": 8,
    "network._LEAN_DAMPING_Q24": 2**-13,
    "network._SLOPE_GAIN_Q24": 0.7,
    "network._SLOPE_DAMPING_Q24": 0.01,
    "network._BEND_GAIN_Q24": 0.25,
    "network._BEND_DAMPING_Q24": 0.001,
    # This project's thresholds.
    "aerosol.LEAST_FOR_ANGSTROM_E5": 0.005,
    "broadband._TERM_LIMIT_MW": 2**29 / 8 / 1000,  # eight add up to the largest result
    "cloud._NO_BEAM_E5": 10,
    "cloud._LEAST_E5": 0.01,
    "cloud._MOST_E5": 0.05,
    "neighbours._DISTRUSTED_Q16": 3.5,
    "ms5611._COLDEST_E2": -60,
    "ms5611._HOTTEST_E2": 100,
    "noise._ROUNDING_Q8": 12**-0.5,
    "noise._MOST_Q8": 2047,
    "noise._SPARE_Q8": 2,
    "noise._NOISE_PER_JUMP_Q8": 1 / 2 / 0.78 / (1 + 2 / 16),
    "pyranometer._MAX_DOME_GAP_MK": 10,
    "pyranometer._DARK_MW": 2,
    "scatter._FALLBACK_LOW_Q14": 0.8,
    "scatter._FALLBACK_HIGH_Q14": 1.25,
    "scatter._LOWEST_Q14": 0.7,
    "scatter._HIGHEST_Q14": 8,
    "scatter._TOO_CLEAR_Q20": 0.15,
    "scatter._ASSUMED_AOD_E5": 0.2,
    "shading._RECOVERED_Q12": 0.0195,
    "shading._MIN_MU_Q12": 0.25,
    "shading._NIGHT_MDEG": 93,
    "sides._LEVEL_MDEG": 90,
    "sides._ROUNDING_Q8": 2,
    "spectral._NOISE_Q8": 8,
    "spectral._TIE_Q8": 1 / 64,
    "spn1._SHORTEST_MS": 30,
    "spn1._LONGEST_MS": 30 * 60,
    "spn1._MAX_RATE_MK_H": 300,
    "spn1._LOW_MU_Q28": cos(85),
    "spn1._SUNLIT_MW": 50,
    "thermistor._COLDEST_MC": -70,
    "thermistor._HOTTEST_MC": 120,
}
# The table is filled by `log_q24`, so it has that function's error.
TOLERANCES = {"logarithms._TABLE_Q24": 1e-6 * 2**24}

WHOLE_NUMBERS = {
    "cloud._LEAST_DIVISOR": 3 / 0.015,
    "dark._MAX_SUMMED": 2**29 // 2**15 // 1000 * 1000,
    "dates.LAST_DAY": (date(2099, 12, 31) - date(2000, 1, 1)).days,
    "dates._FIRST_YEAR": 2000,
    "dates._FOUR_YEARS_DAYS": (date(2004, 1, 1) - date(2000, 1, 1)).days,
    "dates._FIVE_MONTHS_DAYS": sum(calendar.monthrange(2000, month)[1] for month in range(3, 8)),
    "ms5611._CRC_POLYNOMIAL": (0b10011 << 12) & 0xFFFF,
    "spn1._DEAD_DIVISOR": 1 / 0.005,
    "sun._CENTURY_HALF_DAYS": 2 * 36525,
}

# Degrees at J2000, Meeus's degrees per century, and the rate in use: degrees per day, to eight places.
MEAN_ANGLES = {
    "sun._MEAN_LONGITUDE": (280.46646, 36000.76983, 0.98564736),
    "sun._MEAN_ANOMALY": (357.52911, 35999.05029, 0.98560028),
    "sun._LUNAR_NODE": (125.04, -1934.136, -0.05295377),
    "sun._LUNAR_ELONGATION": (297.85, 445267.1115, 12.19074912),
}

POLYNOMIALS = {
    "fixed._SIN": lambda square: np.sin(np.pi / 2 * np.sqrt(square)) / np.sqrt(square),
    "fixed._ATAN": lambda square: np.arctan(np.sqrt(square)) / (2 * np.pi * np.sqrt(square)),
    "sides._COS": lambda square: np.cos(np.pi / 2 * np.sqrt(square)),
    "fixed._LOG": lambda x: np.log1p(x) / x,
    "fixed._EXP2": lambda x: 2**x / 2,
}

DERIVED = {*FIGURES, *WHOLE_NUMBERS, *MEAN_ANGLES, *POLYNOMIALS}


def value(name):
    module, constant = name.split(".")
    return getattr(importlib.import_module(f"sbshared.{module}"), constant)


@pytest.mark.parametrize("name", FIGURES)
def test_a_constant_is_its_figure_in_the_scale_that_it_names(name):
    suffix = SCALE.search(name)[1]
    scale = UNITS.get(suffix) or 2 ** int(suffix[1:])
    assert np.array(value(name)) == pytest.approx(FIGURES[name] * scale, abs=TOLERANCES.get(name, 0.5))


@pytest.mark.parametrize("name", WHOLE_NUMBERS)
def test_whole_numbers(name):
    assert value(name) == WHOLE_NUMBERS[name]


@pytest.mark.parametrize("name", MEAN_ANGLES)
def test_mean_angles(name):
    at_noon, per_century, per_day = MEAN_ANGLES[name]
    assert per_day * 36525 == pytest.approx(per_century, abs=0.0005)
    advance = divmod(round(per_day / 2 % 360 * DEGREE * 2**16), 2**16)
    assert list(value(name)) == [round((at_noon - per_day / 2) * DEGREE), *advance]


@pytest.mark.parametrize("name", POLYNOMIALS)
def test_polynomials_are_chebyshev_interpolants(name):
    fit = Chebyshev.interpolate(POLYNOMIALS[name], len(value(name)) - 1, domain=[0, 1])
    assert list(value(name)) == pytest.approx(fit.convert(kind=Polynomial).coef[::-1] * 2**28, abs=0.5)


def is_plain(number):
    """Small, a power of two or ten, a mask of low bits, or a conversion of units."""
    number = abs(number)
    binary = number.bit_count() == 1 or (number + 1).bit_count() == 1
    return number < LARGE or binary or str(number).rstrip("0") == "1" or number in CONVERSIONS


def bare_numbers(source):
    """The line and value of each literal in a function or class that needs a name."""
    return [
        (node.lineno, node.value)
        for statement in ast.parse(source).body
        if not isinstance(statement, ast.Assign | ast.AnnAssign)
        for node in ast.walk(statement)
        if isinstance(node, ast.Constant) and isinstance(node.value, int) and not is_plain(node.value)
    ]


def scaled_constants(module, source):
    """The globals that name a scale, are tables, or hold a number that is not plain."""
    found = set()
    for statement in ast.parse(source).body:
        match statement:
            case ast.Assign([ast.Name(name)]) | ast.AnnAssign(ast.Name(name)):
                literals = [node.value for node in ast.walk(statement) if isinstance(node, ast.Constant)]
                large = any(isinstance(number, int) and not is_plain(number) for number in literals)
                table = any(getattr(node, "id", "") == "array" for node in ast.walk(statement))
                if SCALE.search(name) or table or (large and not UNSCALED.search(f"{module}.{name}")):
                    found.add(f"{module}.{name}")
    return found


@pytest.mark.parametrize("module", SOURCES)
def test_every_large_number_is_named_and_derived(module):
    assert bare_numbers(SOURCES[module]) == []
    assert scaled_constants(module, SOURCES[module]) - DERIVED == set()


def test_the_search_finds_what_it_should():
    source = """
_GAIN = const(-57344)
_HALF_Q8 = const(1 << 7)
_TERMS = array("i", (1, 2))
_WAIT_S = const(1800)
FLAG = const(1 << 9)
class Meter:
    def read(self, x):
        return (x & 0x3FFF) * 215 // 1000 + 4096 - 226861800 + 86400
"""
    assert sorted(bare_numbers(source)) == [(9, 215), (9, 226861800)]
    assert scaled_constants("new", source) == {"new._GAIN", "new._HALF_Q8", "new._TERMS"}
