import numpy as np
import pytest

from shadowband.logs.recompute import recompute
from support.rig import simulate
from support.thermopiles import CORRECTED, PIR, PSP, SEALED, error, flagged_seconds, station

NIGHT = "2026-06-22T04:00:00"
NET_IR = {"net_ir_a": 0.09}


def run(tmp_path, section, faults=(), seconds=400, pyrgeometer=None, **options):
    outcome = simulate(
        tmp_path, station(pyranometer=[section], pyrgeometer=pyrgeometer), seconds, faults, **options
    )
    assert outcome.crosscheck().passed, outcome.crosscheck().summary()
    return outcome


def test_polarity_reversal_cancels_the_converters_offset(tmp_path):
    # The simulated converter is 4 µV off, which would be 0.55 W/m².
    data = run(tmp_path, PSP | {"case": None, "dome": None}, ["indoors"]).data
    assert abs(data["psp_ghi"]).max() < 0.02
    assert (data["raw_psp_samples"][1:] == 10).all()


@pytest.mark.parametrize(
    ("section", "fault", "flag"),
    [
        (CORRECTED, "thermistor-open=cs1/2", "psp_dome_thermistor"),
        (CORRECTED, "thermistor-short=cs1/2", "psp_dome_thermistor"),
        (CORRECTED, "thermistor-open=cs1/1", "psp_case_thermistor"),
        (SEALED, "thermistor-short=cs1/1", "psp_case_thermistor"),
        (CORRECTED, "chip-dead=cs1", "psp_fault"),
        (SEALED, "chip-dead=0x77", "psp_barometer"),
    ],
)
def test_without_a_temperature_the_one_constant_value_stands(tmp_path, section, fault, flag):
    outcome = run(tmp_path, section, [f"{fault}@110s-190s"])
    assert (
        flagged_seconds(outcome, flag)
        == flagged_seconds(outcome, "psp_uncorrected")
        == [120, 140, 160, 180, 200]
    )
    bad = outcome.flagged(flag)
    assert (outcome.data["psp_ghi"] == outcome.data["psp_ghi_uncorrected"]).equals(bad)
    assert abs(error(outcome, "psp_ghi")[~bad]).max() < 1


def test_a_contact_that_fails_for_one_sample_is_not_averaged_in(tmp_path):
    outcome = run(tmp_path, CORRECTED, ["thermistor-short=cs1/2@109s-111s"])
    assert flagged_seconds(outcome, "psp_dome_thermistor") == [120]
    assert outcome.data["psp_dome_c"].isna().equals(outcome.flagged("psp_uncorrected"))


def test_falls_back_to_net_infrared_and_then_to_one_constant(tmp_path):
    faults = ["thermistor-open=cs1/2@110s", "thermopile-open=cs0/2-3@310s"]
    outcome = run(tmp_path, CORRECTED | NET_IR, faults, pyrgeometer=[PIR])
    assert flagged_seconds(outcome, "psp_net_ir_fallback") == list(range(120, 320, 20))
    assert (
        flagged_seconds(outcome, "psp_uncorrected")
        == flagged_seconds(outcome, "pir_open")
        == [320, 340, 360, 380]
    )
    rows = outcome.data[outcome.flagged("psp_net_ir_fallback")]
    assert rows["pir_net_ir"].between(-115, -100).all()
    np.testing.assert_allclose(
        rows["psp_ghi"], rows["psp_ghi_uncorrected"] - 0.09 * rows["pir_net_ir"], atol=0.002
    )


def test_wrong_thermistor_constants_are_not_believed(tmp_path):
    wrong = CORRECTED | {"dome": {"input": "cs1/2", "series_ohms": 10000.0}}
    outcome = run(tmp_path, wrong, seconds=60, actual=station(pyranometer=[CORRECTED]))
    assert (outcome.data["flags"] == "psp_dome_implausible psp_uncorrected").all()


@pytest.mark.parametrize(
    ("fault", "flag"),
    [("thermopile-open=cs0/0-1", "psp_open"), ("chip-dead=cs0", "psp_fault"), ("lamp=4000", "psp_saturated")],
)
def test_without_a_signal_there_is_no_value(tmp_path, fault, flag):
    outcome = run(tmp_path, CORRECTED, [f"{fault}@110s-150s"])
    assert flagged_seconds(outcome, flag) == [120, 140, 160]
    for column in ("psp_ghi", "psp_ghi_std", "psp_ghi_min", "psp_ghi_max", "psp_ghi_uncorrected", "ghi"):
        assert outcome.data[column].isna().equals(outcome.flagged(flag))


def test_an_open_thermopile_is_told_from_a_dark_one(tmp_path):
    outcome = run(tmp_path, CORRECTED, ["indoors", "thermopile-open=cs0/0-1@109s-111s"])
    assert flagged_seconds(outcome, "psp_open") == [120]


def test_a_dead_barometer_is_named_in_the_log(tmp_path):
    outcome = run(tmp_path, SEALED, ["chip-dead=0x77"], 60)
    assert "psp: no answer from I2C address 0x77" in outcome.events
    assert outcome.data["psp_dome_hpa"].isna().all() and outcome.data["psp_ghi"].notna().all()


def test_a_sound_seal_is_not_accused_on_a_clear_night(tmp_path):
    outcome = run(tmp_path, SEALED, seconds=1800, start=NIGHT)
    assert (outcome.data["flags"] == "").all() and abs(outcome.data["psp_ghi"]).max() < 1


def test_a_leak_is_flagged_outlives_a_restart_and_yields_to_a_new_constant(tmp_path):
    outcome = run(tmp_path, SEALED, ["barometer-leak=6@5m-6m", "power-cut@25m"], 1800, start=NIGHT)
    leak = outcome.flagged("psp_leak")
    assert 900 <= flagged_seconds(outcome, "psp_leak")[0] <= 980
    assert leak[leak.idxmax() :].all() and leak.equals(outcome.flagged("psp_uncorrected"))
    assert outcome.events.count("psp: the dome's seal leaks") == 1
    assert sum(event.startswith("start") for event in outcome.events) == 2

    again = recompute(outcome.runs[-1], station(pyranometer=[SEALED | {"hpa_per_k": 3.4 * 0.999}]))
    assert not again.flags["psp_leak"][-5:].any() and abs(again.values["psp_ghi"][-5:]).max() < 1


def test_the_seal_is_not_judged_by_a_clock_in_doubt(tmp_path):
    outcome = run(tmp_path, SEALED, ["clock-step=600@30s", "barometer-leak=6@1m-2m"], 900, start=NIGHT)
    assert outcome.flagged("clock_untrusted").iloc[-1] and not outcome.flagged("psp_leak").any()


@pytest.mark.parametrize("celsius", [-35.0, 50.0])
def test_the_barometer_at_extreme_temperatures(tmp_path, celsius):
    twin = PSP | {"name": "twin", "input": "cs0/2-3", "case": None}
    planned = station(site={"temperature_c": celsius}, pyranometer=[SEALED, twin])
    outcome = simulate(tmp_path, planned, 100, start=NIGHT)
    assert abs(outcome.data["psp_barometer_c"] - outcome.data["psp_case_c"]).max() < 0.03
    assert abs(outcome.data["psp_dome_c"] - outcome.data["twin_dome_c"]).max() < 0.03
    assert outcome.crosscheck().passed


@pytest.mark.parametrize("sensitivity", [1.0, 16.1, 100.0])
def test_any_sensitivity_gets_a_range_that_holds_the_sun(tmp_path, sensitivity):
    outcome = run(tmp_path, CORRECTED | {"sensitivity": sensitivity}, ["lamp=900"], 60)
    np.testing.assert_allclose(outcome.data["psp_ghi"], outcome.truth["ghi"].mean() + 900, rtol=0.003)
