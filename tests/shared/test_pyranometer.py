import itertools
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbshared import pyranometer, thermistor
from sbshared.fixed import MISSING
from shadowband.instruments.common.thermistor import Thermistor
from shadowband.instruments.pyranometer.sections import Constants
from shadowband.instruments.pyranometer.thermopile import integer_pyranometer
from shadowband.reference import pyranometer as reference
from support.wasm import assert_same_without_allocating

NAN = float("nan")
PSP = {
    "sensitivity": 7.465,
    "dome_a": 2.8,
    "dome_b": -0.8,
    "c": 128.0,
    "f": 2.0,
    "alpha": 0.7,
    "net_ir_a": 0.064,
}
SEALS = {
    "thermistor": {},
    "between domes": {"hpa_per_k": 3.4},
    "whole case": {"hpa_per_k": 3.4, "dome_share": 0.23},
}
BITS = {
    "leak": pyranometer.LEAK,
    "dome_implausible": pyranometer.DOME_IMPLAUSIBLE,
    "net_ir_fallback": pyranometer.NET_IR_FALLBACK,
    "uncorrected": pyranometer.UNCORRECTED,
}
SENSOR = Thermistor(input="cs1/0")
CODES = np.arange(100_000, 8_200_000, 1000.0)
CELSIUS = SENSOR.celsius(CODES)


def meters(correction, **keys):
    exact = Constants(**PSP | keys, correction=correction).meter("hpa_per_k" in keys)
    return pyranometer.Pyranometer(integer_pyranometer(exact)), exact


def scaled(value, factor):
    return MISSING if np.isnan(value) else round(value * factor)


def sealed_hpa(exact, dome, case):
    share = exact.dome_share
    return (exact.hpa_per_k or NAN) / (share / (dome + 273.15) + (1 - share) / (case + 273.15))


def both(meter, exact, millivolts, case, dome=NAN, hpa=NAN, net_ir=NAN):
    """The value and the flags' names, once the two engines have been found to agree."""
    meter.case_mc, meter.dome_mc, meter.net_ir_mw = (scaled(value, 1000) for value in (case, dome, net_ir))
    meter.pressure_q4 = scaled(hpa, 1600)
    word = pyranometer.choose(meter, scaled(millivolts, 1e6), 0)
    conditions = reference.Conditions(*np.array([case, dome, hpa, net_ir]))
    method, conditions, flags = reference.choose(exact, conditions, np.array(meter.leaking))
    assert word == sum(bit for name, bit in BITS.items() if flags[name])
    value = reference.correct(exact, method, np.array(millivolts), conditions)
    assert pyranometer.correct(meter, scaled(millivolts, 1e6)) / 1000 == pytest.approx(value, abs=0.1)
    return value, " ".join(name for name in flags if flags[name])


@given(
    st.sampled_from(["none", "dome", "ji", "net-ir"]),
    st.sampled_from(list(SEALS.values())),
    st.floats(-30, 1600),
    st.floats(-40, 60),
    st.floats(-5, 5),
    st.floats(-200, 20),
)
def test_within_a_tenth_of_a_watt_of_floats(correction, seal, watts, case, gap, net_ir):
    meter, exact = meters(correction, **seal)
    hpa = sealed_hpa(exact, case + gap, case)
    assert both(meter, exact, watts * 7.465e-3, case, case + gap, hpa, net_ir)[1] == ""


@pytest.mark.parametrize("seal", SEALS)
@pytest.mark.parametrize("correction", ["dome", "ji"])
def test_within_a_tenth_of_a_watt_from_raw_counts(correction, seal):
    meter, exact = meters(correction, **SEALS[seal])
    rng = np.random.default_rng(5)
    case = rng.uniform(-40, 60, 2000)
    codes = np.interp([case, case + rng.uniform(-4, 4, len(case))], CELSIUS[::-1], CODES[::-1]).astype(int)
    case, dome = SENSOR.celsius(codes)
    signal, hpa = rng.uniform(-30, 1600, len(case)) * 7.465e-3, sealed_hpa(exact, dome, case)
    values = []
    for case_code, dome_code, pressure, millivolts in zip(*codes.tolist(), hpa, signal, strict=True):
        meter.case_mc, meter.dome_mc = (
            thermistor.temperature(c, SENSOR.constants()) for c in (case_code, dome_code)
        )
        meter.pressure_q4 = scaled(pressure - 0.5 / 1600, 1600)  # the barometer's arithmetic rounds down
        assert not pyranometer.choose(meter, 0, 0)
        values.append(pyranometer.correct(meter, scaled(millivolts, 1e6)) / 1000)
    worst = abs(
        values - reference.correct(exact, correction, signal, reference.Conditions(case, dome, hpa, hpa))
    ).max()
    print(f"{correction}, {seal}: {worst:.3f} W/m2")
    assert worst <= 0.1


def test_a_quarter_kelvin_is_about_four_watts():
    # 4σT³ is 6.01 W/m²/K at 25 °C, so A = 2.8 makes 4.2 W/m² of it.
    assert both(*meters("dome", dome_b=0.0), 0.0, 25.0, 24.75)[0] == pytest.approx(4.2, abs=0.01)


def test_ji_by_hand():
    expected = 128 * 7 + 2 * 5.670374e-8 * ((298.15 + 4.9) ** 4 - 300.15**4)
    assert both(*meters("ji"), 7.0, 25.0, 27.0)[0] == pytest.approx(expected, abs=1e-3)


def test_sealed_between_the_domes_is_a_gas_thermometer():
    seal = round(10 / (1000 / 293.15) * 2**25)
    assert pyranometer.dome_temperature(1010 * 1600, 22000, seal, 2**24) == pytest.approx(22931.5, abs=1)


@pytest.mark.parametrize(
    ("correction", "keys", "sensors", "expected", "flags"),
    [
        ("dome", {}, {"case": 20, "net_ir": -100}, 106.4, "net_ir_fallback"),
        ("ji", {}, {"case": NAN, "dome": 20, "net_ir": -100}, 106.4, "net_ir_fallback"),
        ("dome", {}, {"case": 20}, 100, "uncorrected"),
        ("dome", {"net_ir_a": None}, {"case": 20, "net_ir": -100}, 100, "uncorrected"),
        ("dome", {}, {"case": 20, "dome": 31}, 100, "dome_implausible uncorrected"),
        ("ji", SEALS["whole case"], {"case": 20}, 100, "uncorrected"),
        ("ji", SEALS["whole case"], {"case": 20, "hpa": 1020}, 100, "dome_implausible uncorrected"),
        ("ji", SEALS["whole case"], {"case": 20, "hpa": 1400}, 100, "dome_implausible uncorrected"),
        ("net-ir", {"net_ir_b": -1.0}, {"case": NAN, "net_ir": -100}, 107.4, ""),
        ("net-ir", {}, {"case": 20, "dome": 19}, 100, "uncorrected"),
        ("none", {}, {"case": 20, "dome": 19, "net_ir": -100}, 100, ""),
    ],
)
def test_falls_back(correction, keys, sensors, expected, flags):
    assert both(*meters(correction, **keys), 0.7465, **sensors) == (pytest.approx(expected), flags)


def leak_verdicts(errors_k, watts=0.0, night_s=20, seal="whole case"):
    """The verdict after each 20 s in which the barometer misjudges the dome by so much."""
    meter, exact = meters("dome", dome_b=0.0, **SEALS[seal])
    count = len(errors_k)
    gap = min(watts, 0) / (2.8 * 5.71)
    hpa = sealed_hpa(exact, 20 + gap + np.array(errors_k), 20)
    verdicts = []
    for pressure in hpa:
        meter.case_mc, meter.pressure_q4 = 20000, scaled(pressure, 1600)
        verdicts.append(bool(pyranometer.choose(meter, round(watts * 7465), night_s) & pyranometer.LEAK))
    conditions = reference.Conditions(np.full(count, 20.0), hpa * NAN, hpa, hpa * NAN)
    signal = np.full(count, watts * 7.465e-3)
    assert reference.check_seal(exact, signal, conditions, np.full(count, night_s)).tolist() == verdicts
    return verdicts


@pytest.mark.parametrize("seal", ["between domes", "whole case"])
@pytest.mark.parametrize(("watts", "error_k"), [(0, 0.2), (0, -0.2), (-12, 0.5), (0, 15)])
def test_a_leak_is_flagged_after_ten_dark_minutes(seal, watts, error_k):
    assert leak_verdicts([0] * 50 + [error_k] * 50, watts, seal=seal).index(True) == 50 + 29


@pytest.mark.parametrize(
    "run",
    [
        {"errors_k": [0.1] * 100},
        {"errors_k": ([1] * 29 + [0]) * 3},
        {"errors_k": [1] * 100, "night_s": 0},
        {"errors_k": [1] * 100, "watts": 890},
    ],
    ids=["small", "brief", "by day", "under a lamp"],
)
def test_no_leak_is_claimed_without_lasting_evidence_in_the_dark(run):
    assert not any(leak_verdicts(**run))


def test_a_leak_stays_flagged_until_twelve_dark_hours_deny_it():
    verdicts = leak_verdicts([1] * 30 + [0] * 2000 + [NAN] * 10 + [1] + [0] * 2200)
    assert verdicts.index(False, 30) == 2041 + 2159


def test_no_allowed_constants_allocate_or_saturate_on_32_bits():
    cases, expected = [], []
    rng = random.Random(2)
    for sensitivity, correction, seal in itertools.product(
        (1.0, 16.0, 100.0), ("dome", "ji", "net-ir"), (None, 0.7, 10.0)
    ):
        range_mv = Constants(sensitivity=sensitivity).range_mv
        keys = {
            "dome_a": 10.0,
            "dome_b": -20.0,
            "f": 10.0,
            "net_ir_a": 1.0,
            "net_ir_b": 20.0,
            "dome_share": 0.1,
        }
        keys |= {"sensitivity": sensitivity, "c": min(2999 / sensitivity, 2000), "alpha": 100 / range_mv}
        meter, exact = meters(correction, hpa_per_k=seal, **keys)
        for case, gap, sign in itertools.product((-70, 20, 120), (-9.9, 9.9, 40), (-1, 1)):
            hpa = sealed_hpa(exact, case + gap, case) if gap < 10 else rng.choice([-4000, 0.01, 1200, 9000])
            readings = [case, case + gap, hpa, 32000 * sign]
            cases.append(
                [meter.config, sign * range_mv * 10**6, *map(scaled, readings, (1000, 1000, 1600, 1000))]
            )
            method, conditions, _ = reference.choose(
                exact, reference.Conditions(*np.array(readings)), np.False_
            )
            expected.append(reference.correct(exact, method, np.array(sign * range_mv), conditions))
    setup = """
from sbshared.pyranometer import *
def prepare(case):
    meter = Pyranometer(case[0])
    meter.case_mc, meter.dome_mc, meter.pressure_q4, meter.net_ir_mw = case[2:]
    return meter, case[1]
def compute(case):
    meter, signal_nv = case
    choose(meter, signal_nv, 20)
    return correct(meter, signal_nv)
"""
    np.testing.assert_allclose(
        np.divide(assert_same_without_allocating(setup, cases), 1000), expected, atol=2
    )
