import numpy as np
import pandas as pd
import pytest

from support.rig import simulate, small_station

TIMES = list(pd.date_range("2026-06-22 16:00Z", periods=30, freq="20s"))


def test_a_clock_that_was_never_set_is_flagged_and_logging_goes_on(tmp_path):
    outcome = simulate(tmp_path, seconds=300, faults=["clock-lost", "power-cut@150s"])
    assert len(outcome.data) >= 11 and outcome.data.index.year.unique() == [2000]
    assert outcome.flagged("clock_untrusted").all()
    assert any("lost power" in event for event in outcome.events)


def test_a_clock_that_loses_power_while_running_is_restored_from_the_ticks(tmp_path):
    outcome = simulate(tmp_path, faults=["clock-lost@90s"])
    assert list(outcome.data.index) == TIMES
    assert list(outcome.flagged("clock_untrusted")) == [False] * 5 + [True] * 25
    assert abs(outcome.result["clock_error_s"]) < 0.05


@pytest.mark.parametrize("step_s", [30, -30, 3, 86400 * 400, -86400 * 400, -3600])
def test_a_step_either_way_is_logged_and_scanning_keeps_its_pace(tmp_path, step_s):
    outcome = simulate(tmp_path, faults=[f"clock-step={step_s}@90s"])
    assert 29 <= len(outcome.data) <= 31
    assert outcome.flagged("clock_untrusted").sum() == len(outcome.data) - 5
    assert (outcome.data.index.second % 20 == 0).all()
    assert f"clock: jumped by {step_s:+d} s without being set" in outcome.events


def test_a_clock_that_went_back_while_the_power_was_off_is_noticed(tmp_path):
    outcome = simulate(tmp_path, seconds=300, faults=["power-cut@90s-110s", "clock-step=-200000@100s"])
    earlier = outcome.data.index < TIMES[0]
    assert earlier.any() and list(outcome.flagged("clock_untrusted")) == list(earlier)


def test_a_clock_that_went_back_by_hours_while_the_power_was_off_is_noticed(tmp_path):
    outcome = simulate(tmp_path, seconds=300, faults=["power-cut@90s-110s", "clock-step=-3600@100s"])
    earlier = outcome.data.index < TIMES[0]
    assert earlier.any() and list(outcome.flagged("clock_untrusted")) == list(earlier)


@pytest.mark.parametrize("silence", ["chip-dead=0x68", "i2c-shorted"])
@pytest.mark.parametrize("step_s", [3600, -3])
def test_a_step_while_the_clock_is_silent_is_noticed(tmp_path, silence, step_s):
    outcome = simulate(tmp_path, seconds=300, faults=[f"{silence}@90s-110s", f"clock-step={step_s}@105s"])
    assert outcome.flagged("clock_untrusted").sum() == len(outcome.data) - 5
    assert f"clock: jumped by {step_s:+d} s without being set" in outcome.events


def test_the_drift_of_the_ticks_in_a_silence_of_days_is_no_step(tmp_path):
    station = small_station(
        logger={"interval_s": 3600, "watchdog": False}, band=None, channel=None, head=None
    )
    outcome = simulate(tmp_path, station, 8 * 86400, ["chip-dead=0x68@1h-7.5d"])
    assert not outcome.flagged("clock_untrusted").iloc[-10:].any()


def test_a_silent_clock_is_bridged_by_the_ticks(tmp_path):
    outcome = simulate(tmp_path, faults=["chip-dead=0x68@90s-290s"])
    assert list(outcome.data.index) == TIMES
    assert list(outcome.flagged("clock_untrusted")) == [False] * 5 + [True] * 10 + [False] * 15


@pytest.mark.parametrize("board", ["pico", "esp32-s3"])
@pytest.mark.parametrize("at", ["70s", "99.5s", "100.7s"])
def test_the_tick_wrap_changes_nothing(tmp_path, board, at):
    station = small_station(logger={"board": board})
    plain, wrapped = (simulate(tmp_path, station, 240, faults) for faults in ([], [f"tick-wrap@{at}"]))
    assert list(wrapped.data.index) == TIMES[:12]
    assert list(wrapped.data["flags"]) == list(plain.data["flags"])
    assert np.allclose(wrapped.data["dni_500"], plain.data["dni_500"], atol=1e-3)
    assert wrapped.result["busy_us"]["asleep"] == pytest.approx(plain.result["busy_us"]["asleep"], rel=0.01)
