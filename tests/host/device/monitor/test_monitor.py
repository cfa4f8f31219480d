"""`monitor` against the real firmware on a pseudo-terminal."""

import json
import os
import select
import signal
import subprocess
import sys

import pandas as pd
import pytest

from shadowband.device.link.client import Link
from shadowband.device.link.feed import Lost, Scan, follow
from shadowband.device.link.files import Header
from shadowband.device.monitor.recording import recording
from shadowband.logs.reader import read_log
from support.cable import Cable
from support.linked import live, time_limit, wait_for
from support.rig import shadowband, small_station


def exported(source, tmp_path, *options):
    assert shadowband("export", source, *options, "-o", tmp_path / "rows.csv").exit_code == 0
    return pd.read_csv(tmp_path / "rows.csv", index_col="time")


@pytest.mark.parametrize(
    ("logger", "port"),
    [({}, "console"), ({"uart_baud": 115200}, "link_uart"), ({"board": "esp32-s3"}, "console")],
    ids=["USB", "UART", "deaf console"],
)
def test_lines_and_recording_hold_what_the_card_holds(tmp_path, logger, port):
    with live(tmp_path / "station", small_station(logger=logger), speed=30) as served:
        with Cable(served.ports[port]) as cable:
            cable.garble(every=8000)
            options = ["--json", "--scans", 4, "--seconds", 120, "--record", tmp_path / "seen.sbl"]
            result = shadowband("monitor", "--port", cable.port, *options)
            assert shadowband("logger", "restart", "--port", cable.port).exit_code == 0
        served.stop()
    assert result.exit_code == 0 and "agree with the float reference" in result.stderr
    lines = pd.DataFrame(map(json.loads, result.stdout.splitlines())).set_index("time")
    assert len(lines) == 4 and lines.index.is_unique and lines.index.is_monotonic_increasing
    card = exported(tmp_path / "station" / "card", tmp_path, "--raw").loc[lines.index]
    pd.testing.assert_frame_equal(exported(tmp_path / "seen.sbl", tmp_path, "--raw"), card, check_dtype=False)
    assert list(lines["dni_500"]) == pytest.approx(list(card["dni_500"]), rel=1e-6)
    assert list(lines["flags"]) == list(card["flags"].fillna(""))
    assert lines["reference_worst_pct"].between(0, 100).all()


def test_it_carries_on_after_a_power_cut_and_after_unplugging(tmp_path):
    with (
        live(tmp_path / "station", faults=["power-cut@110s"]) as served,
        Cable(served.ports["console"]) as cable,
    ):
        seen = []
        for news in follow(lambda: Link(cable.port), time_limit()):
            seen.append(news)
            scans = [news.scans.time[0] for news in seen if isinstance(news, Scan)]
            if scans and not cable.cuts:
                cable.cut(for_s=0.6)
            if len(scans) > 2 and str(scans[-1]) >= "2026-06-22T16:02:20":
                break
        assert [reason for _, reason in served.stop()["halts"]] == ["power", "end"]
    assert [type(news) for news in seen if isinstance(news, Header | Lost)] == [Header, Lost]
    assert scans == sorted(set(scans))


def test_a_new_station_on_the_same_port_gets_a_new_header_in_the_recording(tmp_path):
    other = small_station(channel=[{"wavelength_nm": 415, "input": "0x48/0", "mv_per_unit": 700}])
    with live(tmp_path / "a") as before, live(tmp_path / "b", other) as after:
        with Cable(before.ports["console"]) as cable, recording(tmp_path / "seen.sbl") as record:
            for news in follow(
                lambda: Link(after.ports["console"] if cable.cuts else cable.port), time_limit()
            ):
                record(news)
                if isinstance(news, Scan):
                    if "dni_415" in news.scans.values:
                        break
                    cable.cut()
    log = read_log(tmp_path / "seen.sbl")
    assert [("dni_500" in run.values, "dni_415" in run.values) for run in log.runs] == [
        (True, False),
        (False, True),
    ]
    assert not log.skipped_bytes


def test_plain_lines_a_time_limit_and_files_that_must_not_be_lost(tmp_path):
    with live(tmp_path / "station") as served, Cable(served.ports["console"]) as cable:
        result = shadowband("monitor", "--port", cable.port, "--scans", 1, "--seconds", 120)
        time, *pairs = result.stdout.split()
        assert time.startswith("2026-06-22T16:") and float(dict(p.split("=") for p in pairs)["dni_500"]) > 0.5

        (tmp_path / "old.sbl").write_text("kept")
        result = shadowband("monitor", "--port", cable.port, "--record", tmp_path / "old.sbl")
        assert result.exit_code == 1 and (tmp_path / "old.sbl").read_text() == "kept"

        cable.cut(silently=True)
        result = shadowband(
            "monitor", "--port", cable.port, "--seconds", 0.3, "--record", tmp_path / "new.sbl"
        )
        assert result.exit_code == 1 and "No answer" in result.stderr
        assert not (tmp_path / "new.sbl").exists()


def test_a_terminal_gets_the_dashboard_and_is_put_back_by_ctrl_c(tmp_path):
    with live(tmp_path / "station", speed=20) as served:
        ours, theirs = os.openpty()
        command = [sys.executable, "-m", "shadowband", "monitor", "--port", served.ports["console"]]
        screen = bytearray()

        def shown(text):
            while select.select([ours], [], [], 0)[0]:
                screen.extend(os.read(ours, 65536))
            return text in screen

        terminal = {"TERM": "xterm", "COLUMNS": "80", "LINES": "24", "PYTHONUTF8": "1"}
        with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=os.environ | terminal) as process:
            try:
                wait_for(lambda: shown(b"agrees"))
                process.send_signal(signal.SIGTERM)  # handled as Ctrl-C is, which a CI job may have disabled
                wait_for(lambda: shown(b"with the float reference"))
                assert process.wait(60) == 0
            finally:
                process.kill()
                os.close(ours)
                os.close(theirs)
    assert b"500 nm" in screen.partition(b"\x1b[?1049l")[2] and b"Traceback" not in screen
