import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbshared import checks
from sbshared.fixed import MISSING
from shadowband.reference import checks as reference
from support.wasm import assert_same_without_allocating

COMPONENTS = {"ghi": checks.GHI, "dhi": checks.DHI, "dni": checks.DNI}
BITS = {
    "closure": checks.CLOSURE,
    "diffuse_above_global": checks.DIFFUSE_ABOVE_GLOBAL,
    "below_rayleigh": checks.BELOW_RAYLEIGH,
}
NAN = float("nan")


def suns(zenith, distance=1.0):
    """μ and the distance, as integers and as floats."""
    exact = np.array([np.cos(np.radians(zenith)), distance])
    return [round(value * 2**28) for value in exact], exact


def milliwatts(value):
    return MISSING if np.isnan(value) else round(1000 * value)


@given(st.integers(0, 180000), st.floats(0.983, 1.017), st.sampled_from(list(COMPONENTS)))
def test_upper_limits_agree_with_floats(zenith_mdeg, distance, name):
    integer, exact = suns(zenith_mdeg / 1000, distance)
    limit = checks.upper_limit(COMPONENTS[name], *integer) / 1000
    assert limit == pytest.approx(reference.upper_limit(name, *exact), abs=0.02)


@given(st.floats(0, 1), st.floats(250, 1100))
def test_rayleigh_floor_agrees_with_floats(mu, hpa):
    floor = checks.rayleigh_floor(round(mu * 2**28), round(100 * hpa)) / 1000
    assert floor == pytest.approx(reference.rayleigh_floor(mu, hpa), abs=0.01)


@pytest.mark.parametrize(
    ("name", "zenith", "highest"),
    [("ghi", 60, 988.6), ("dhi", 60, 612.7), ("dni", 60, 1361), ("ghi", 120, 100), ("dhi", 120, 50)],
)
def test_bsrn_limits(name, zenith, highest):
    integer, exact = suns(zenith)
    for value, expected in (
        (-4.1, True),
        (-3.9, False),
        (highest, False),
        (highest + 0.2, True),
        (NAN, False),
    ):
        assert checks.impossible(milliwatts(value), COMPONENTS[name], *integer) == expected
        assert reference.impossible(np.array(value), name, *exact) == expected


@pytest.mark.parametrize(
    ("zenith", "ghi", "dhi", "dni", "expected"),
    [
        (60, 500, 100, 800, ""),
        (60, 539, 100, 800, ""),
        (60, 541, 100, 800, "closure"),
        (60, 459, 100, 800, "closure"),
        (80, 114, 100, 0, ""),
        (80, 116, 100, 0, "closure"),
        (80, 10, 49, 0, ""),
        (94, 200, 100, 0, ""),
        (60, 100, 104, NAN, ""),
        (60, 100, 106, NAN, "diffuse_above_global"),
        (80, 100, 109, NAN, ""),
        (80, 100, 111, NAN, "diffuse_above_global"),
        (60, 49, 100, NAN, ""),
        (60, 500, 43.5, NAN, ""),  # the floor is 44.4 here
        (60, 500, 43.2, NAN, "below_rayleigh"),
        (0, 52, 45, NAN, ""),  # under the floor, but overcast
        (60, NAN, 10, 800, ""),
        (60, 500, NAN, 800, ""),
    ],
)
def test_comparisons(zenith, ghi, dhi, dni, expected):
    integer, exact = suns(zenith)
    assert checks.compare(*map(milliwatts, (ghi, dhi, dni)), integer[0], 101325) == BITS.get(expected, 0)
    flags = reference.compare(*np.array([ghi, dhi, dni]), exact[0], 1013.25)
    assert " ".join(name for name in flags if flags[name]) == expected


def test_never_allocates_on_32_bits():
    values = (MISSING, -(2**28), 0, 900000, 2**28)
    cases = list(
        itertools.product(
            (2**28, 7 * 10**7, 257, 0, -(10**7), -(2**28)), values, values, (*values, 2**29 - 1)
        )
    )
    setup = """
from sbshared import checks
def compute(case):
    mu_q28, ghi, dhi, dni = case
    flags = checks.compare(ghi, dhi, dni, mu_q28, 110000)
    return flags + checks.impossible(ghi, 0, mu_q28, 263900000) + checks.impossible(dhi, 1, mu_q28, 263900000)
"""
    assert len(set(assert_same_without_allocating(setup, cases))) > 5
