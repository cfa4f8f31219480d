import itertools
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbshared import ms5611
from sbshared.fixed import MISSING
from shadowband.reference import ms5611 as reference
from support.wasm import assert_same_without_allocating

DATASHEET = [0, 40127, 36924, 23317, 23282, 33464, 28312, 0]
VECTORS = [(9085466, 8569150, 2007, 100009), (9085466, 7400000, -2571, 90941)]
proms = st.lists(st.integers(0, 0xFFFF), min_size=8, max_size=8)
codes = st.integers(0, 2**24 - 1)


def with_long_integers(prom, d1, d2):
    """The datasheet's flow chart as printed, but keeping four more bits of the pressure."""
    _, c1, c2, c3, c4, c5, c6, _ = prom
    dt = d2 - (c5 << 8)
    t = 2000 + (dt * c6 >> 23)
    if not -6000 <= t <= 10000:
        return [MISSING, MISSING]
    off, sens = (c2 << 16) + (c4 * dt >> 7), (c1 << 15) + (c3 * dt >> 8)
    if t < -1500:
        off, sens = off - 7 * (t + 1500) ** 2, sens - (11 * (t + 1500) ** 2 >> 1)
    if t < 2000:
        off, sens = off - (5 * (t - 2000) ** 2 >> 1), sens - (5 * (t - 2000) ** 2 >> 2)
        t -= dt**2 >> 31
    return [t, ((d1 * sens >> 21) - off) >> 11]


@pytest.mark.parametrize(("d1", "d2", "centidegrees", "pascals"), VECTORS)
def test_datasheet_example_and_cold_vector(d1, d2, centidegrees, pascals):
    assert ms5611.temperature(DATASHEET, d2) == centidegrees
    assert ms5611.pressure(DATASHEET, d1, d2) >> 4 == pascals
    assert int(reference.pressure(DATASHEET, np.array(d1), np.array(d2))) == pascals


@given(codes, st.integers(6_200_000, 10_900_000))
def test_agrees_with_floats(d1, d2):
    assert ms5611.temperature(DATASHEET, d2) / 100 == pytest.approx(
        reference.temperature(DATASHEET, d2), abs=0.01
    )
    assert ms5611.pressure(DATASHEET, d1, d2) / 16 == pytest.approx(
        reference.pressure(DATASHEET, d1, d2), abs=0.07
    )


def test_an_impossible_temperature_gives_nothing():
    assert ms5611.pressure(DATASHEET, 9085466, 1) == ms5611.temperature(DATASHEET, 2**24 - 1) == MISSING
    assert np.isnan(reference.pressure(DATASHEET, np.array(9085466), np.array(1)))


def test_crc_vector():
    prom = [0x3132, 0x3334, 0x3536, 0x3738, 0x3940, 0x4142, 0x4344, 0x450B]
    assert ms5611.crc(prom) == reference.crc(prom) == 0xB


@given(proms)
def test_crc_is_the_polynomial_remainder(prom):
    assert ms5611.crc(prom) == reference.crc(prom)


def test_is_exact_and_never_allocates_on_32_bits():
    rng = random.Random(1)
    cases = [[DATASHEET, d1, d2] for d1, d2, _, _ in VECTORS]
    for *words, d1 in itertools.product(*[(0, 0xFFFF)] * 5, (0, 3999, 0xFFFF), (0, 2**24 - 1)):
        near = [min(max((words[4] << 8) + dt, 0), 2**24 - 1) for dt in (-1_024_000, 1_024_000)]
        cases += [[[0, *words, 0], d1, d2] for d2 in (0, 2**24 - 1, *near)]
    for _ in range(1500):
        prom = [rng.randrange(2**16) for _ in range(8)]
        cases.append([prom, rng.randrange(2**24), ((prom[5] << 8) + rng.randint(-(2**21), 2**21)) % 2**24])
    setup = """
from sbshared.ms5611 import *
out = array("i", [0] * 3)
def compute(case):
    prom, d1, d2 = case
    out[0] = temperature(prom, d2)
    out[1] = pressure(prom, d1, d2)
    out[2] = crc(prom)
    return out
"""
    results = assert_same_without_allocating(setup, cases)
    assert [result[:2] for result in results] == [with_long_integers(*case) for case in cases]
    assert sum(result[0] != MISSING for result in results) > 1500
