import itertools
from array import array

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbshared import spn1
from sbshared.fixed import MISSING
from shadowband.reference import spn1 as reference
from support.wasm import assert_same_without_allocating

NAN = float("nan")


def floats(values, scale=1000):
    return np.array([NAN if value == MISSING else value / scale for value in values])


def both(detectors, zenith=60.0):
    """GHI, DHI, DNI, sunshine and the flag word, once the two engines have been found to agree."""
    mu, results = np.cos(np.radians(zenith)), array("i", [0] * 3)
    detectors_mw = array("i", [MISSING if np.isnan(value) else round(1000 * value) for value in detectors])
    word = spn1.split(detectors_mw, results, 0) | spn1.direct_normal(results, 0, round(mu * 2**28))
    ghi, dhi, _ = reference.split(np.array(detectors, float))
    dni, flags = reference.direct_normal(ghi, dhi, mu)
    np.testing.assert_allclose(floats(results), [ghi, dhi, dni], atol=0.1, rtol=0)
    assert bool(word & spn1.LOW_SUN) == flags["low_sun"]
    return *floats(results), spn1.sunshine(*results[:2]), word


@given(
    st.lists(st.floats(-30, 1600), min_size=7, max_size=7),
    st.integers(0, 180).filter(lambda zenith: zenith != 90),
)
def test_within_a_tenth_of_a_watt_of_floats(detectors, zenith):
    both(detectors, zenith)


def test_the_published_algorithm_by_hand():
    # G = 900 and D = 102, so the beam is 790.02 and DHI 116.28.
    assert both([850, 50, 400, 52, 849, 700, 51]) == pytest.approx((906.3, 116.28, 1580.04, 1, 0), abs=0.01)


def test_under_overcast_diffuse_is_capped_at_the_total():
    assert both([100, 101, 100, 102, 100, 100, 101]) == pytest.approx((230.28, 230.28, 0, 0, 0), abs=0.01)


def test_one_missing_detector_loses_everything():
    assert both([850, 50, 400, NAN, 849, 700, 51]) == pytest.approx((NAN, NAN, NAN, MISSING, 0), nan_ok=True)


@pytest.mark.parametrize(("lowest", "highest", "dead"), [(0, 800, True), (10, 1000, False), (0, 5, False)])
def test_a_detector_darker_than_any_sky_is_flagged(lowest, highest, dead):
    detectors = [lowest] + [highest] * 6
    assert bool(both(detectors)[4] & spn1.DEAD_DETECTOR) == dead
    assert reference.split(np.array(detectors))[2]["dead_detector"] == dead


@pytest.mark.parametrize(("ghi", "dhi", "sunny"), [(136, 100, 1), (134, 100, 0), (24.1, 1, 1), (23.9, 1, 0)])
def test_sunshine(ghi, dhi, sunny):
    assert (
        spn1.sunshine(round(1000 * ghi), 1000 * dhi)
        == reference.sunshine(np.array(ghi), np.array(dhi))
        == sunny
    )


def rates(steps_ms, readings_mc):
    history, found = spn1.History(125), []
    for step_ms, reading in zip(steps_ms, readings_mc, strict=True):
        earlier = spn1.look_back(history, step_ms, reading)
        found.append(spn1.warming_rate(reading, earlier, history.span_ms))
    body = floats(readings_mc)
    exact = reference.warming_rate(body, *reference.look_back(np.cumsum(steps_ms), body))
    np.testing.assert_allclose(floats(found), exact, atol=0.002)
    return exact


STEPS_MS = st.sampled_from([1000, 20000, 20000, 20000, 45000, 120000, 1800000, 1800001, 0, -5000])


@given(st.lists(st.tuples(STEPS_MS, st.integers(0, 2400) | st.just(MISSING)), min_size=1, max_size=60))
def test_warming_rates_agree_with_floats(series):
    rates(*zip(*series, strict=True))


def test_the_rate_is_taken_over_two_minutes():
    found = rates([20000] * 20, [0] * 10 + [600] * 10)
    np.testing.assert_allclose(found, [NAN] * 2 + [0] * 8 + [18] * 6 + [0] * 4)


def test_the_rate_survives_the_wrap_of_its_clock():
    assert rates([1800000] * 400, range(0, 40000, 100))[1:] == pytest.approx(0.2)


def test_an_impossible_rate_is_not_applied():
    assert np.isnan(rates([120000] * 2, [0, 11000])).all()
    assert spn1.warming_error(MISSING, 2**20) == reference.warming_error(np.array(NAN), 1) == 0


def test_no_allowed_values_allocate_on_32_bits():
    extremes = (-(2**25), 0, 2**25)
    cases = list(
        itertools.product(
            (MISSING, *extremes), extremes, (-70000, 20000, 120000), (2**28, 23395692, -(2**28))
        )
    )
    setup = """
from sbshared import spn1
history = spn1.History(4)
detectors, out = array("i", [0] * 7), array("i", [0] * 6)
def compute(case):
    detectors[0], detectors[1], body_mc, mu_q28 = case
    out[3] = spn1.split(detectors, out, 0) | spn1.direct_normal(out, 0, mu_q28)
    out[4] = spn1.sunshine(out[0], out[1])
    for step_ms in (30000, 1800000, 1800000):
        earlier_mc = spn1.look_back(history, step_ms, body_mc)
        out[5] = spn1.warming_error(spn1.warming_rate(body_mc, earlier_mc, history.span_ms), 2 << 20)
    return out
"""
    assert_same_without_allocating(setup, cases)
