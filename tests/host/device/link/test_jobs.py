"""`shadowband logger`, and `simulate --serve` itself."""

import json
import re
import signal
import subprocess
import sys

import pytest

from shadowband.device.link.client import Link, Refused
from shadowband.logs.reader import log_files, read_log
from support.cable import Cable
from support.linked import live, wait_for_scans
from support.rig import micropython, served, shadowband, small_station


def job(port, *arguments):
    result = shadowband("logger", *arguments, "--port", port)
    assert result.exit_code == 0, result.output
    return result


def events(folder):
    return [event.text for path in log_files([folder / "card"]) for event in read_log(path).events]


def test_the_clock_is_set_to_the_hosts_and_the_step_is_logged(tmp_path):
    station = small_station(logger={"interval_s": 3600})
    with served(station, faults=["clock-step=-300"], folder=tmp_path) as station_served:
        with Cable(station_served.ports["console"]) as cable:
            assert "5 min behind this computer" in job(cable.port, "clock").stdout
            with Link(cable.port) as logger, pytest.raises(Refused, match="ticks must come from"):
                logger.request("settime 2030-01-01T00:00:00.000Z 500000000")
            cable.garble(every=150)
            assert "was 5 min behind" in job(cable.port, "clock", "--set").stderr
        result = station_served.stop()
    assert abs(result["clock_error_s"]) < 0.25  # the chip against true time; a loaded machine adds most of it
    assert any(re.fullmatch(r"clock: set from \S+Z to \S+Z", text) for text in events(tmp_path))


def test_status_maintenance_test_scan_and_restart(tmp_path):
    with live(tmp_path / "station", start="2026-06-22T06:00:00") as station_served:
        port = station_served.ports["console"]
        wait_for_scans(port, 1)
        text = job(port, "status").stdout
        assert "every 20 s" in text and "GB free" in text
        assert "nothing is logged" in job(port, "maintenance", "on").stdout
        job(port, "maintenance", "on")
        status = json.loads(job(port, "status", "--json").stdout)
        assert (status["mode"], status["scans"]) == ("maintenance", 0)
        scan = json.loads(job(port, "scan", "--json").stdout)
        assert "night" in scan["flags"] and scan["raw_shaded_500"] is not None
        assert "night: The sun is below the horizon" in job(port, "scan").stdout
        assert job(port, "maintenance", "off").stdout == "Logging.\n"
        assert "logging mode" in job(port, "restart").stdout
        station_served.stop()
    assert events(tmp_path / "station").count("stop: restart") == 3


def test_a_board_without_the_logger_is_told_from_a_silent_one(tmp_path):
    with live(tmp_path / "station", blank=True) as station_served:
        result = shadowband("logger", "status", "--port", station_served.ports["console"])
    assert result.exit_code == 1 and "shadowband flash" in result.stderr


def test_serve_prints_its_port_and_leaves_the_card(tmp_path):
    micropython()
    command = [sys.executable, "-m", "shadowband", "simulate", "--serve", "--speed", "50", "--days", "0.1"]
    with subprocess.Popen([*command, "--out", tmp_path], stdout=subprocess.PIPE, text=True) as process:
        try:
            wait_for_scans(process.stdout.readline().strip(), 3)
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0
    assert len(read_log(log_files([tmp_path / "card"])[0]).runs[0]) >= 2
