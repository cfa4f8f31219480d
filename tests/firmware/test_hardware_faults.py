"""Chips, motor, heater and battery. Each fault must be flagged, cost no other value, and heal."""

import numpy as np
import pytest

from support.rig import simulate, small_station

NIGHT = "2026-06-22T06:00:00"


def during(outcome, first_s, last_s):
    elapsed = (outcome.data.index - outcome.data.index[0]).total_seconds()
    return (elapsed >= first_s) & (elapsed <= last_s)


def wrong(outcome):
    """Scans whose DNI is there but is not the sky's."""
    ratio = outcome.data["dni_500"] / outcome.truth["dni_500"].reindex(outcome.data.index)
    return ratio.notna() & ~ratio.between(0.995, 1.08)


@pytest.mark.parametrize(
    ("chip", "flag", "lost", "kept"),
    [
        ("0x49", "band_fault", "dni_870", ["dni_500", "head_c", "battery_v"]),
        ("0x4a", "battery_fault", "battery_v", ["dni_500", "dni_870", "head_c"]),
        ("cs1", "head_fault", "head_c", ["dni_500", "dni_870", "battery_v"]),
    ],
)
def test_a_dead_chip_costs_only_its_own_readings(tmp_path, chip, flag, lost, kept):
    outcome = simulate(tmp_path, faults=[f"chip-dead={chip}@90s-190s"])
    dead = during(outcome, 100, 180)
    assert len(outcome.data) == 30
    assert list(outcome.flagged(flag)) == list(dead) == list(outcome.data[lost].isna())
    assert outcome.data[kept].notna().all(axis=None) and not wrong(outcome).any()
    assert sum(chip in event for event in outcome.events) == 1
    assert any("working again" in event for event in outcome.events)


def test_a_stuck_bus_is_freed_without_losing_a_reading(tmp_path):
    outcome = simulate(tmp_path, seconds=200, faults=["i2c-stuck@30s", "i2c-stuck@60.9s", "i2c-stuck@101.2s"])
    assert len(outcome.data) == 10
    assert outcome.data[["dni_500", "dni_870", "battery_v"]].notna().all(axis=None)
    assert not outcome.flagged("clock_untrusted").any()


@pytest.mark.parametrize(
    "fault", ["motor-stalled@90s-290s", "motor-stalled@100.5s-300.9s", "motor-supply@90s-290s"]
)
def test_a_band_that_cannot_move_gives_no_number_and_finds_itself_again(tmp_path, fault):
    outcome = simulate(tmp_path, seconds=900, faults=[fault])
    stuck = during(outcome, 100, 280)
    assert len(outcome.data) == 45 and not wrong(outcome).any()
    assert outcome.data["dni_500"][stuck].isna().all()
    assert (outcome.flagged("band_lost") | outcome.flagged("band_fault"))[stuck].all()
    assert outcome.data["dni_500"][during(outcome, 620, 900)].notna().all()
    assert outcome.data["flags"].iloc[-1] == ""


@pytest.mark.parametrize("steps", [4, -4, 12, -40, 100])
@pytest.mark.parametrize("at", ["90s", "100.5s", "101.6s"])
def test_lost_steps_cost_a_scan_or_two(tmp_path, steps, at):
    outcome = simulate(tmp_path, small_station(head=None), 240, [f"lost-steps={steps}@{at}"])
    assert 1 <= outcome.flagged("band_lost").sum() <= 2
    assert not wrong(outcome).any()
    assert outcome.data["flags"].iloc[-1] == ""


def test_with_a_dead_home_switch_the_step_count_carries_on(tmp_path):
    outcome = simulate(tmp_path, seconds=1400, faults=["home-dead@90s-1000s"])
    assert outcome.flagged("band_home")[during(outcome, 100 + 30 * 20, 980)].all()
    assert outcome.data["dni_500"].isna().sum() <= 1 and not wrong(outcome).any()
    assert outcome.data["flags"].iloc[-1] == ""


def test_a_band_that_was_never_homed_gives_no_wrong_number(tmp_path):
    outcome = simulate(tmp_path, seconds=200, faults=["home-dead"])
    assert outcome.flagged("band_home").all() and not wrong(outcome).any()


@pytest.mark.parametrize(
    ("fault", "flag"), [("heater-dead", "heater_dead"), ("heater-stuck", "heater_stuck")]
)
def test_a_failed_heater_is_named(tmp_path, fault, flag):
    outcome = simulate(
        tmp_path, small_station(logger={"interval_s": 60}), 7200, [f"{fault}@20m-80m"], start=NIGHT
    )
    assert not outcome.flagged(flag)[during(outcome, 0, 3000)].any()
    assert outcome.flagged(flag)[during(outcome, 3300, 4800)].all()
    assert outcome.data["flags"].iloc[-1] == "night"
    if fault == "heater-stuck":
        assert (outcome.data["heater_pct"][during(outcome, 1400, 4800)] == 0).all()


@pytest.mark.parametrize("fault", ["thermistor-open=cs1/0", "thermistor-short=cs1/0", "chip-dead=cs1"])
def test_the_heater_is_off_without_a_temperature(tmp_path, fault):
    outcome = simulate(tmp_path, seconds=200, faults=[fault], start=NIGHT)
    assert outcome.flagged("head_thermistor").all() and outcome.data["head_c"].isna().all()
    assert "heater" not in outcome.result["busy_us"]


def test_a_low_battery_sheds_the_heater_then_the_band_and_both_come_back(tmp_path):
    volts = [(11.6, 90, 190), (11.0, 190, 290), (11.6, 290, 390), (12.1, 390, 490)]
    outcome = simulate(tmp_path, seconds=700, faults=[f"battery={v}@{a}s-{b}s" for v, a, b in volts])
    assert list(outcome.flagged("battery_low")) == list(during(outcome, 100, 480))
    assert list(outcome.flagged("band_parked")) == list(during(outcome, 220, 400))
    assert (outcome.data["heater_pct"][during(outcome, 120, 480)] == 0).all()
    assert outcome.data["heater_pct"].iloc[-1] > 0
    assert list(outcome.data["dni_500"].isna()) == list(during(outcome, 220, 400))
    assert np.isfinite(outcome.data["raw_before_500"]).all() and not wrong(outcome).any()
