"""Hangs, crashes and every other way out of the scan loop."""

import pytest

from support.rig import simulate, small_station


@pytest.mark.parametrize("board", ["pico", "pico2", "esp32-s3"])
@pytest.mark.parametrize(("at", "where"), [("110s", "the scan loop"), ("120.5s", "band")])
def test_the_watchdog_ends_a_hang_and_its_place_is_logged(tmp_path, board, at, where):
    outcome = simulate(tmp_path, small_station(logger={"board": board}), 300, [f"hang@{at}"])
    assert [reason for _, reason in outcome.result["halts"]] == ["watchdog", "end"]
    assert any(event.endswith(f"after a hang in {where}") for event in outcome.events)
    assert len(outcome.data) >= 13 and outcome.data["dni_500"].notna().all()


def test_a_restart_on_request_is_not_called_a_hang(tmp_path):
    outcome = simulate(tmp_path, seconds=200, typed={"console": [(90, "restart\r")]})
    assert [event.partition(", after ")[2] for event in outcome.events if "start:" in event] == [
        "power-on",
        "a reset",
    ]
    assert len(outcome.data) == 10


def test_a_crash_is_logged_with_its_traceback_and_loses_no_finished_scan(tmp_path):
    outcome = simulate(tmp_path, seconds=200, faults=["crash@79s-83.5s"])
    assert len(outcome.data) == 10
    assert any(
        "stop: crash" in event and "_loop" in event and "MemoryError" in event for event in outcome.events
    )


def test_a_crash_loop_ends_in_a_safe_mode_that_answers_and_tries_again(tmp_path):
    outcome = simulate(
        tmp_path, seconds=1200, faults=["crash@90s-600s"], typed={"console": [(300, "status\r")]}
    )
    assert '"mode": "safe"' in outcome.result["console"] and "MemoryError" in outcome.result["console"]
    assert len(outcome.result["halts"]) <= 7
    assert outcome.data.index[-1].strftime("%X") == "16:19:40" and outcome.data["dni_500"].notna().all()


def test_an_error_in_one_instruments_own_task_spares_the_others(tmp_path):
    outcome = simulate(tmp_path, seconds=900, faults=["driver-error@90s-100s"])
    resting = outcome.flagged("head_fault")
    assert len(outcome.data) == 45 and outcome.data["dni_500"].notna().all()
    assert list(resting) == [False] * 5 + [True] * 30 + [False] * 10
    assert outcome.data["head_c"][resting].isna().all()
    assert outcome.data["head_c"].iloc[35] < outcome.data["head_c"].iloc[4]  # the heater was off


@pytest.mark.parametrize("at", [10.0, 20.5, 21.3])
def test_motor_and_heater_are_off_after_leaving_for_the_repl(tmp_path, at):
    """The head is cold, so the heater is on all the time. Without a watchdog nothing else turns it off."""
    station = small_station(logger={"watchdog": False})
    outcome = simulate(tmp_path, station, 100, typed={"console": [(at, "\r\x03\r")]}, abrupt=True)
    assert outcome.result["console"].endswith(">>> ")
    assert 5e6 < outcome.result["busy_us"]["heater"] < 31e6
    assert outcome.result["left_on"] == []


def test_a_logger_left_at_the_repl_goes_back_to_work(tmp_path):
    outcome = simulate(tmp_path, seconds=300, typed={"console": [(83, "repl\r")]})
    assert len(outcome.data) == 15
    assert not any("hang" in event for event in outcome.events)
