import itertools
import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbshared import fixed
from support.wasm import assert_same_without_allocating

TOP = 2**30 - 1
small_ints = st.integers(-TOP, TOP)
EDGES = [-TOP, -(2**29), -32768, -1, 0, 1, 32767, 2**29, TOP]


def saturated(magnitude, negative):
    return min(magnitude, fixed.LIMIT) * (-1 if negative else 1)


@given(small_ints, small_ints, st.integers(0, 59))
def test_mul_is_exact(a, b, shift):
    assert fixed.mul(a, b, shift) == saturated(abs(a * b) >> shift, a * b < 0)


@given(small_ints, small_ints.filter(bool), st.integers(0, 50))
def test_div_is_exact(a, b, shift):
    assert fixed.div(a, b, shift) == saturated((abs(a) << shift) // abs(b), a * b < 0)


@given(st.integers(0, TOP), st.integers(0, 12))
def test_sqrt_is_exact(x, half_shift):
    assert fixed.sqrt(x, half_shift) == math.isqrt(x << 2 * half_shift)


@given(st.integers(-(2**29), 2**29))
def test_sine_and_cosine(phase):
    angle = phase / 2**28 * math.tau
    assert fixed.sin_q28(phase) / 2**28 == pytest.approx(math.sin(angle), abs=5e-8)
    assert fixed.cos_q28(phase) / 2**28 == pytest.approx(math.cos(angle), abs=5e-8)


@given(small_ints, small_ints)
def test_atan2(y, x):
    assert fixed.atan2_phase(y, x) * 360 / 2**28 == pytest.approx(math.degrees(math.atan2(y, x)), abs=2e-5)


@given(st.integers(1, TOP), st.integers(0, 40))
def test_log(x, shift):
    assert fixed.log_q24(x, shift) / 2**24 == pytest.approx(math.log(x / 2**shift), abs=1e-6)


@given(st.integers(-21 << 24, 21 << 24), st.integers(0, 28))
def test_exp(x_q24, shift):
    expected = min(math.exp(x_q24 / 2**24) * 2**shift, fixed.LIMIT)
    assert abs(fixed.exp(x_q24, shift) - expected) <= 1 + 5e-7 * expected


def test_primitives_never_allocate_on_32_bits():
    rng = random.Random(1)
    cases = [list(case) for case in itertools.product(EDGES, EDGES, (0, 1, 15, 28, 30, 40))]
    cases += [[rng.randint(-TOP, TOP), rng.randint(-TOP, TOP), rng.randint(0, 40)] for _ in range(2000)]
    setup = """
from sbshared.fixed import *
out = array("i", [0] * 8)
def compute(case):
    a, b, shift = case
    out[0] = mul(a, b, shift)
    out[1] = div(a, b, shift)
    out[2] = sqrt(abs(a), 12)
    out[3] = cos_q28(a >> 1)
    out[4] = atan2_phase(a, b)
    out[5] = log_q24(max(abs(a), 1), shift)
    out[6] = exp(a // 3, min(shift, 28))
    out[7] = phase_to_mdeg(a)
    return out
"""
    assert_same_without_allocating(setup, cases)


def test_the_heap_lock_catches_an_overflow():
    with pytest.raises(Exception, match="MemoryError|exited"):
        assert_same_without_allocating("def compute(case): return case * case >> 20", [40000])
