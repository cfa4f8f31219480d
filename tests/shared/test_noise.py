"""The noise of a reading, against readings whose noise is known and against the float twin."""

from array import array

import numpy as np
import pytest

from sbshared import noise
from sbshared.fixed import MISSING
from shadowband.instruments.band import sampling
from shadowband.reference import noise as reference
from support.wasm import assert_same_without_allocating

CONFIG = sampling.integer_noise(7, 20)


def measured(before, after, scatter=0):
    """In counts, for one channel with five readings a scan."""
    state, noise_q8, found = noise.Noise(CONFIG, 1), array("i", [0]), []
    for first, last, differences in zip(*np.broadcast_arrays(before, after, scatter), strict=True):
        state.scatter[0] = round(5 * differences)
        light_q8 = [MISSING if np.isnan(counts) else 256 * round(counts) for counts in (first, last)]
        noise.measure(state, array("i", light_q8), 5, noise_q8)
        found.append(noise_q8[0] / 256)
    return np.array(found)


def noisy(level, share, seed=0):
    return np.round(level * (1 + share * np.random.default_rng(seed).normal(size=(2, len(level)))))


@pytest.mark.parametrize("share", [0.0003, 0.001, 0.003])
def test_noise_that_the_conversions_cannot_see_is_found(share):
    ratio = measured(*noisy(np.full(3000, 15000), share))[16:] / (15000 * share)
    assert ratio.mean() == pytest.approx(0.98, abs=0.05)
    assert ratio.std() < 0.33


def test_the_scatter_of_the_conversions_counts_at_once_and_is_not_kept():
    conversions = np.random.default_rng(0).normal(0, 20, (2, 20000))
    scatter = np.r_[np.zeros(20), abs(np.diff(conversions, axis=0)).mean(), 0]
    assert measured(np.full(22, 9000), 9000, scatter)[-3:] == pytest.approx([0.3, 20 / 7**0.5, 0.3], rel=0.05)


def test_the_suns_climb_is_not_noise():
    before = 2000 + 40.0 * np.arange(100)
    assert measured(before, before + 4)[4:].max() < 0.4


def test_a_clouds_edge_is_forgotten_with_the_cloud():
    seconds = 20.0 * np.arange(80) + np.array([[0], [2]])
    light = 15000 - 11000 * np.exp(-(((seconds - 800) / 100) ** 4))
    errors = noisy(np.full(80, 15000), 0.001) / 15000
    clear, cloudy = (measured(*np.round(sky * errors)) for sky in (15000, light))
    assert np.all(cloudy[48:] < 1.6 * clear[48:].max())


@pytest.mark.parametrize("scans", [1, 3, 40], ids=["first scan", "third scan", "restless sky"])
def test_a_cloud_cannot_pass_its_own_change_off_as_noise(scans):
    """`sky_changed` needs a change of over six times the noise."""
    after = 15000 + 525 * (-1) ** np.arange(scans)
    after[: scans - 1 if scans < 16 else 0] = 15000
    assert 6 * measured(np.full(scans, 15000), after)[-1] < 525


def varied(seed):
    chance = np.random.default_rng(seed)
    level = chance.choice([30, 900, 30000]) * np.exp(np.cumsum(chance.choice([0, 0, 0, 0.2, -0.2], 60)))
    before, after = np.clip(noisy(level, chance.choice([0, 0.001, 0.005]), seed), -32000, 32000)
    after[chance.random(60) < 0.1] = np.nan
    return before, after, chance.choice([0, 0, 0, 3, 9000], 60)


def test_it_agrees_with_the_float_twin():
    cases = [varied(seed) for seed in range(30)]
    found = np.concatenate([measured(*case) for case in cases])
    twin = np.concatenate([reference.measure(*case, 7, sampling.steady_share(20)) for case in cases])
    # Rounding can put a jump on the other side of a limit.
    assert np.isclose(found, twin, rtol=0.02, atol=0.15).mean() > 0.99


def test_nothing_is_allocated_at_the_ends_of_the_range():
    setup = f"""
from sbshared import noise
state, noise_q8 = noise.Noise({CONFIG}, 1), array("i", [0])
def prepare(case):
    state.scatter[0] = case[2]
    return array("i", case[:2])
def compute(light_q8):
    noise.measure(state, light_q8, 1, noise_q8)
    return noise_q8
"""
    ends = (-62767 << 8, 0, 62767 << 8, MISSING)
    cases = [[a, b, scatter] for a in ends for b in ends for scatter in (0, 0, 19 * 65535)]
    assert all(0 < found <= 2047 << 8 for (found,) in assert_same_without_allocating(setup, cases))
