"""The band's reflection and the check of the sides: integers against floats."""

from array import array

import numpy as np
import pytest

from sbshared import band, sides
from sbshared.fixed import MISSING
from shadowband.reference import sides as twin
from support.wasm import assert_same_without_allocating

CONFIG = {"sides_mdeg": [10000, 45000], "reflection_q18": [0, 1311, 12059, 26214]}


def test_a_reflection_by_hand():
    """The sides stand at 0° and 120°, and the sun at 60°, where a quarter of the reflection is left."""
    light = np.reshape([1000.0, 1040, 202, 990, 1000], (5, 1, 1))
    found = twin.unreflect(light, np.array([[0.04]]), np.array([60.0]), [60])
    assert found.ravel() == pytest.approx([1000, 1000, 200, 990, 1000])


def test_reflection_in_integers_equals_floats():
    rng, own = np.random.default_rng(1), sides.Reflection(CONFIG)
    reflection = np.array(CONFIG["reflection_q18"])[:, None] / 2**18
    for slant_mdeg in [0, 45000, -80000, 180000, *rng.integers(-140000, 140000, 100).tolist()]:
        light = rng.integers(-(1 << 20), 1 << 24, (7, 4, 1)).astype(float)
        light[rng.integers(7), 2] = np.nan
        light_q8 = array("i", np.nan_to_num(light, nan=MISSING).astype(int).ravel())
        exact = twin.unreflect(light, reflection, np.array([slant_mdeg / 1000]), [10, 45])
        found = sides.unreflect(own, light_q8, slant_mdeg)
        assert list(found) == pytest.approx(np.nan_to_num(exact, nan=MISSING).ravel(), rel=1.5e-5, abs=2)


@pytest.mark.parametrize("count", [1, 3, 4, 7, 16])
def test_the_check_in_integers_equals_floats(count):
    rng, scans = np.random.default_rng(count), 300
    shaded, noise = rng.integers(0, 4096, (count, scans)) << 8, rng.integers(0, 3000, (count, scans))
    hidden, lit = rng.integers(-10000, 50000, (count, scans)), rng.random((count, scans)) < 0.9
    lead = rng.integers(count, size=scans)
    common, alone = twin.judge(shaded, hidden, lit, noise, np.array(256), lead, np.array(800 / 2**16))
    for n in range(scans):
        parts_q8 = array("i", np.ravel([lit[:, n] << 22, shaded[:, n], *3 * [hidden[:, n]], lit[:, n] << 22]))
        found = sides.judge(bytearray(count), parts_q8, array("i", noise[:, n]), count, lead[n], 800)
        assert found == band.SIDES_BRIGHT * common[n] + band.SIDES_BRIGHT_CHANNEL * alone[:, n].any()
        assert list(parts_q8[:count]) == list((lit[:, n] & ~alone[:, n]) << 22)
    assert common.any() and not common.all() and alone.any() == (count > 3)


def test_no_allocation_on_32_bits_at_the_limits():
    top = 65534 << 8
    results = assert_same_without_allocating(
        f"""
from sbshared import sides
own, bright, noise_q8 = sides.Reflection({CONFIG!r}), bytearray(4), array("i", [2047 << 8] * 4)
def prepare(case): return case[0], array("i", case[1:] * 28), array("i", case[1:] * 24)
def compute(prepared):
    light_q8 = sides.unreflect(own, prepared[1], prepared[0])
    light_q8[0] = sides.judge(bright, prepared[2], noise_q8, 4, 0, 65536 // 6)
    return light_q8
""",
        [[slant, light] for slant in (0, 44999, -79999, 89999, -180000) for light in (top, -top, MISSING)],
    )
    assert results[0][15] == pytest.approx(top / 1.1, rel=2e-5)
