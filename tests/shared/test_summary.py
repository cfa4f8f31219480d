import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbshared import summary
from sbshared.fixed import MISSING
from shadowband.reference import summary as reference
from support.wasm import assert_same_without_allocating

TOP = 2**28 - 1


def summed(samples):
    run = summary.Summary()
    for sample in samples:
        summary.add(run, sample)
    return run


def assert_agrees(samples):
    run, exact = summed(samples), reference.add(np.array(samples, float))
    assert run.mean * run.count + run.rest == sum(samples)
    assert run.mean == pytest.approx(exact.mean, abs=1)
    assert (run.lowest, run.highest) == (exact.lowest, exact.highest)
    assert summary.deviation(run) == pytest.approx(reference.deviation(exact), abs=2, rel=3e-4)


@given(st.lists(st.integers(-TOP, TOP), min_size=1, max_size=40))
def test_agrees_with_floats(samples):
    assert_agrees(samples)


@pytest.mark.parametrize("noise", [0, 3, 100, 10**5, 10**7])
def test_an_hour_of_noise_on_a_large_signal(noise):
    rng = random.Random(noise)
    assert_agrees([round(rng.gauss(14_000_000, noise)) for _ in range(3600)])


@pytest.mark.parametrize("samples", [[MISSING, 5, 6], [5, MISSING, 6], [5, 6, MISSING]])
def test_one_missing_sample_loses_the_run_but_not_the_next(samples):
    run = summed(samples)
    assert (run.mean, run.lowest, run.highest, summary.deviation(run)) == (MISSING,) * 4
    run.count = 0
    summary.add(run, -7)
    assert (run.mean, run.lowest, run.highest, summary.deviation(run)) == (-7, -7, -7, 0)


def test_never_allocates_on_32_bits():
    rng = random.Random(1)
    cases = [[-TOP, TOP] * 1800, [TOP] * 50 + [-TOP], [0, 1] * 50, [3, MISSING, TOP]]
    cases += [[rng.randint(-(2**bits), 2**bits) for _ in range(30)] for bits in range(28)]
    setup = """
from sbshared.summary import *
run = Summary()
def compute(samples):
    run.count = 0
    for sample in samples:
        add(run, sample)
    return deviation(run)
"""
    assert assert_same_without_allocating(setup, cases)[0] == pytest.approx(TOP, rel=3e-4)
