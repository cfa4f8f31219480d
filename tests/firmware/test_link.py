"""The logger's end of the link, with a scripted host on virtual time."""

import json
import re

import pandas as pd
import pytest
import serial
from hypothesis import given, settings
from hypothesis import strategies as st

from shadowband.device.link.client import Link, Refused
from support.data import ROOT
from support.linked import PUNCTUAL_US, heard, line, live, log_name, timed_station
from support.rig import simulate, small_station

NIGHT = "2026-06-22T06:00:00"


def replies(outcome, port="console"):
    return dict(text.split(" ", 1) for text in heard(outcome, port) if text[0].isdigit())


def assert_undisturbed(outcome, scans):
    assert list(outcome.data.index) == list(pd.date_range("2026-06-22 16:00Z", periods=scans, freq="20s"))
    assert not outcome.flagged("late").any()
    assert 0 < outcome.result["worst_start_us"] < PUNCTUAL_US
    assert "console_stalls" not in outcome.result["counts"]
    assert [reason for _, reason in outcome.result["halts"]] == ["end"]


@pytest.mark.parametrize("board", ["pico", "esp32-s3"])
@pytest.mark.parametrize("faults", [[], ["link-unread"], ["link-noise"]], ids=["absent", "unread", "noisy"])
def test_no_host_delays_a_scan(tmp_path, board, faults):
    asking = {"console": [(at / 2, line(f"{at} read header 0 2048")) for at in range(80)]}
    typed = asking if faults == ["link-unread"] else {}
    outcome = simulate(tmp_path, timed_station(board=board), 60, faults, typed=typed)
    assert_undisturbed(outcome, 3)


def test_a_host_that_never_stops_asking_delays_no_scan(tmp_path):
    station = timed_station(uart_baud=9600)
    log = "card/" + log_name("20260622", 1, station)
    commands = [f"read {log} 0 512", f"sum {log} 0 8192", "list card 0", "status"]
    typed = [(at / 5, line(f"{at} {commands[at % 4]}")) for at in range(190)]
    outcome = simulate(tmp_path, station, 60, typed={"console": typed, "link_uart": typed})
    assert_undisturbed(outcome, 3)
    assert [reply[:3] for reply in replies(outcome).values()] == ["ok "] * 190
    assert len(replies(outcome, "link_uart")) > 10


def test_a_host_that_does_not_read_gets_no_old_news(tmp_path):
    outcome = simulate(
        tmp_path, timed_station(), 200, ["link-unread@0s-170s"], typed={"console": [(172, line("1 time"))]}
    )
    scans = [text for text in heard(outcome) if text.startswith("scan")]
    assert "1" in replies(outcome) and 1 <= len(scans) <= 2  # of ten; one may have waited in the USB buffer


def test_a_read_only_uart_answers_queries_and_changes_nothing(tmp_path):
    changes = ["settime 2026-01-01T00:00:00.000Z 1", "scan", "maintenance on", "restart", "repl"]
    queries = ["help", "status", "time", "list card 0", "read header 0 9", "sum header 0 9", "last"]
    knocks = [(5 + n / 5, "time\r") for n in range(50)]
    asked = [(15 + tag / 4, line(f"{tag} {text}")) for tag, text in enumerate(changes + queries)]
    typed = {"link_uart": [*knocks, *asked, (18.2, "restart\r\x03\r")]}
    outcome = simulate(tmp_path, timed_station(uart_baud=115200, uart_read_only=True), 60, typed=typed)
    answers = list(replies(outcome, "link_uart").values())
    assert ["read-only" in answer for answer in answers] == [True] * 5 + [False] * 7
    assert all(answer.startswith("ok ") for answer in answers[5:])
    assert_undisturbed(outcome, 3)  # and the run's own `repl`, on USB, has stopped it


def test_a_person_can_type_commands(tmp_path):
    typed = "help\rstatus\r\nlist card\rsettime 2026-01-01T00:00:00.000Z 1\rhello\r" + line("7 nonsense")
    outcome = simulate(tmp_path, None, 40, typed={"console": [(10, typed)]})
    help_text, status, usage, unknown, _ = (text for text in heard(outcome) if text[0] in "-7")
    assert json.loads(status.removeprefix("- ok "))["scans"] == 1
    assert usage == "- error usage: list card|flash SKIP"
    assert unknown == "7 error unknown command; try help"
    manual = (ROOT / "docs" / "link.md").read_text(encoding="utf-8").replace("\\|", "|")
    assert [
        usage for usage in help_text.removeprefix("- ok ").split("; ") if f"| `{usage}` |" not in manual
    ] == []
    assert [key for key in json.loads(status.removeprefix("- ok ")) if f"`{key}`" not in manual] == []


def test_only_logs_can_be_read(tmp_path):
    names = ["flash/../state.json", "/main.py", "card/1/2.sbl", "sd/1.sbl", "card/1.sbl", "flash/1.sbl"]
    typed = "".join(line(f"{tag} read {name} 0 9") for tag, name in enumerate(names))
    answers = list(replies(simulate(tmp_path, None, 40, typed={"console": [(10, typed)]})).values())
    assert [answer[:5] for answer in answers] == ["error"] * 6
    assert answers[-2:] == ["error no such file"] * 2


@pytest.mark.parametrize(
    ("before", "stops"), [("", 1), ("\x7f\x13\x05\r" * 5, 0)], ids=["clean", "amid noise"]
)
def test_mpremotes_break_is_believed_only_on_a_clean_line(tmp_path, before, stops):
    outcome = simulate(tmp_path, None, 60, typed={"console": [(10, before + "\r\x03\r\x01")]})
    assert outcome.events.count("stop: repl") == 1 + stops  # the run itself ends with one


def test_a_test_scan_moves_the_band_at_night(tmp_path):
    outcome = simulate(tmp_path, None, 80, start=NIGHT, typed={"console": [(30, line("1 scan"))]})
    assert replies(outcome)["1"].startswith("ok 2 ")
    assert list(outcome.data["raw_shaded_500"].notna()) == [False, False, True, False]


def test_maintenance_ends_by_itself_after_an_hour(tmp_path):
    typed = [(10, line("1 maintenance on")), (100, line("2 status")), (110, line("3 scan"))]
    outcome = simulate(tmp_path, small_station(head=None), 3700, typed={"console": typed})
    assert json.loads(replies(outcome)["2"][3:])["mode"] == "maintenance"
    seconds = (outcome.data.index - outcome.data.index[0]).total_seconds()
    assert list(seconds) == [0, 3620, 3640, 3660, 3680]
    assert len([text for text in heard(outcome) if text.startswith("scan")]) == 5 + 1
    assert [re.search(r"(\w+) mode", text)[1] for text in outcome.events if text.startswith("start")] == [
        "logging",
        "maintenance",
        "logging",
    ]


WORDS = st.sampled_from(
    [
        "card/" + log_name("20260622", 1, small_station(logger={"interval_s": 600})),
        "header",
        "card",
        "flash",
        "0",
        "-1",
        "512",
        "9" * 30,
        "1e3",
        "0x10",
        "2026-02-30T00:00:00.000Z",
        "Z",
    ]
) | st.text("0123456789abcT:./-_+%\\{}", min_size=1, max_size=24)
COMMANDS = st.sampled_from(
    ["help", "status", "time", "settime", "list", "read", "sum", "last", "maintenance"]
)


def test_any_bytes_give_an_answer_or_silence_and_never_a_restart(tmp_path):
    with live(tmp_path / "station", small_station(logger={"interval_s": 600}), speed=20) as served:
        port = served.ports["console"]
        with Link(port) as logger, serial.Serial(port) as intruder:

            @settings(max_examples=200)
            @given(st.binary(max_size=400), COMMANDS | WORDS, st.lists(WORDS, max_size=3))
            def survives(noise, command, arguments):
                intruder.write(noise.replace(b"\x03", b"\x02"))
                try:
                    assert logger.request(" ".join([command, *arguments])).isprintable()
                except Refused as refusal:
                    assert refusal.reason

            survives()
            assert logger.status()["last_restart"] == "power-on"
        assert [reason for _, reason in served.stop()["halts"]] == ["end"]
