"""However a person leaves the logger, it logs again within the hour, and an unplugged host costs nothing."""

import json

import pytest

from support.linked import heard, line
from support.rig import simulate, small_station

MPREMOTE = "\r\x03\r\x01\x04"  # break, raw mode, soft reset


def lean(**logger):
    return small_station(head=None, logger={"interval_s": 60} | logger)


def seconds(outcome):
    return [int(s) for s in (outcome.data.index - outcome.data.index[0]).total_seconds()]


def halts(outcome):
    return [reason for _, reason in outcome.result["halts"]]


@pytest.mark.parametrize("board", ["pico", "pico2", "esp32-s3"])
@pytest.mark.parametrize("leaving", ["repl\r", MPREMOTE], ids=["repl", "mpremote"])
@pytest.mark.parametrize("how", ["maintenance", "no watchdog"])
def test_a_logger_left_at_the_prompt_resumes_and_not_in_the_middle_of_an_upload(
    tmp_path, board, leaving, how
):
    typed = [(10 + n / 5, "maintenance on\r") for n in range(60)] * (how == "maintenance")
    typed += [(30 + n / 5, "time\r") for n in range(60)] + [(42, leaving)]
    station = lean(board=board, watchdog=how == "maintenance")
    outcome = simulate(tmp_path, station, 3600, typed={"console": typed})
    assert seconds(outcome) == [0, *range(3060, 3600, 60)]
    assert not any("hang" in event for event in outcome.events)


def test_the_timer_for_the_prompt_leaves_a_running_logger_alone(tmp_path):
    assert halts(simulate(tmp_path, lean(interval_s=600), 7200)) == ["end"]


def test_a_hang_in_maintenance_is_ended_by_the_watchdog(tmp_path):
    outcome = simulate(tmp_path, lean(), 400, ["hang@100s"], typed={"console": [(10, "maintenance on\r")]})
    assert seconds(outcome) == [0, 180, 240, 300, 360]


@pytest.mark.parametrize("micropython", [(1, 25, 0), (1, 27, 0)])
@pytest.mark.parametrize("fault", ["usb-unplugged", "usb-suspended"])
@pytest.mark.parametrize("at", [30.0, 50.02], ids=["idle", "in a reply"])
def test_a_host_that_leaves_with_the_port_open_costs_nothing(tmp_path, micropython, fault, at):
    typed = {"console": [(50, line("1 read header 0 2048")), (570, line("2 status"))]}
    faults = [f"link-unread@49s-{at + 1}s"] * (at > 50) + [f"{fault}@{at}s-560s"]
    outcome = simulate(tmp_path, lean(interval_s=20), 600, faults, typed=typed, micropython=micropython)
    assert halts(outcome) == ["end"] and seconds(outcome) == list(range(0, 600, 20))
    assert not outcome.flagged("late").any() and "console_stalls" not in outcome.result["counts"]
    assert outcome.result["busy_us"]["asleep"] > 0.8 * (560 - at) * 1e6
    assert any(text.startswith("2 ok") for text in heard(outcome))


def test_a_board_with_a_host_stays_awake_so_that_an_early_pico_2_keeps_its_usb(tmp_path):
    typed = {"console": [(100, line("1 status"))]}
    outcome = simulate(tmp_path, lean(board="pico2"), 130, typed=typed, micropython=(1, 24, 1))
    (reply,) = [text for text in heard(outcome) if text.startswith("1 ok")]
    assert json.loads(reply[5:])["scans"] == 2 and "sleeps_with_host" not in outcome.result["counts"]


@pytest.mark.parametrize("fault", ["card-missing", "card-rejects"])
def test_a_card_that_fails_under_an_open_file_prints_nothing_on_the_console(tmp_path, fault):
    """MicroPython prints an error in a finaliser, and with an unplugged host that would never return."""
    outcome = simulate(tmp_path, lean(interval_s=20), 400, [f"{fault}@70s-200s"])
    assert outcome.flagged("card_fault").any() and outcome.result["chatter"] == []
