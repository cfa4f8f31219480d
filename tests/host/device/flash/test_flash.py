"""`flash` through real mpremote and pyserial, against the served station."""

import subprocess
import sys
import time

import pytest
import serial

from shadowband.device import bundle
from shadowband.device.flash import repl
from shadowband.device.link.client import Link
from support import rig
from support.cable import Cable
from support.flashing import SPEED, bare_station, flash, installed, station_id, tree

OLD, NEW = bare_station("Old"), bare_station("New")


def mpremote(port, *arguments):
    command = [sys.executable, "-m", "mpremote", "connect", port, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, check=True).stdout


def status(port):
    with Link(port) as link:
        return link.status()


def await_status(port, wanted):
    deadline = time.monotonic() + 60
    while not wanted(found := status(port)):
        assert time.monotonic() < deadline, found
        time.sleep(0.2)


@pytest.mark.parametrize("board", ["pico", "pico2"])
def test_a_blank_board_is_logging_afterwards(tmp_path, board):
    station = bare_station("New", board=board)
    with rig.served(station, SPEED, folder=tmp_path, blank=True) as live:
        result = flash(tmp_path, station, live.ports["console"])
        assert result.exit_code == 0, result.output
        assert status(live.ports["console"])["station"] == station_id(station)
        live.stop()
    assert result.stdout.startswith("New is logging") and "Warning" not in result.stderr
    assert installed(tmp_path / "flash", station)
    assert (tmp_path / "flash" / "main.py").read_bytes() == bundle.main_py()


def test_a_boot_py_of_the_users_is_kept_after_ours_however_often_the_board_is_flashed(tmp_path):
    theirs = "modem = 'on'  # " + "µ" * 300 + "\n"
    with rig.served(OLD, SPEED, folder=tmp_path, blank=True) as live:
        port = live.ports["console"]
        await_prompt(port)
        mpremote(port, "exec", f"f=open('boot.py','wb');f.write({theirs.encode()!r});f.close()")
        for station in (OLD, NEW):
            assert flash(tmp_path, station, port).exit_code == 0
        live.stop()
    assert (tmp_path / "flash" / "boot.py").read_bytes() == bundle.boot_py() + theirs.encode()


def test_a_running_logger_is_flashed_without_its_watchdog_biting(tmp_path):
    board = "esp32-s3"  # which is also deaf in its sleep
    old, new = bare_station("Old", board=board), bare_station("New", board=board)
    with rig.served(old, 4, folder=tmp_path) as live, Cable(live.ports["console"]) as cable:
        result = flash(tmp_path, new, cable.port)
        halts = live.stop()["halts"]
    assert result.exit_code == 0, result.output
    assert [reason for _, reason in halts] == ["reset", "end"]
    assert installed(tmp_path / "flash", old, new) is new
    assert sorted(path.name for path in (tmp_path / "flash/shadowband").iterdir()) == ["b", "slot"]
    assert len(cable.to_board) < sum(map(len, tree(tmp_path / "flash/shadowband/b").values()))


def test_logs_and_state_are_left_alone_and_faults_are_told(tmp_path):
    with rig.served(OLD, 3 * SPEED, ["card-missing"], tmp_path) as live:
        await_status(live.ports["console"], lambda found: found["scans"] > 5)
        live.stop()
    before = tree(tmp_path / "flash" / "log")
    assert before
    second = tmp_path / "second"
    second.mkdir()
    (tmp_path / "flash.img").rename(second / "flash.img")
    with rig.served(OLD, SPEED, ["card-missing", "clock-lost"], second) as live:
        result = flash(tmp_path, NEW, live.ports["console"], "--keep-clock")
        assert not status(live.ports["console"])["clock_trusted"]
        live.stop()
    assert "Warning: card_fault" in result.stderr and "Warning: clock_untrusted" in result.stderr
    after = tree(second / "flash" / "log")
    assert all(after[name].startswith(data) for name, data in before.items())


def test_the_clock_is_set_from_the_host(tmp_path):
    with rig.served(OLD, 1, ["clock-lost"]) as live:
        result = flash(tmp_path, NEW, live.ports["console"])
        with Link(live.ports["console"]) as link:
            reading = link.read_clock()
    assert "days out" in result.stderr and "clock_untrusted" not in result.stderr
    assert abs(reading.error_s) < 1 + reading.doubt_s


def test_a_logger_in_safe_mode_is_cured_by_new_firmware(tmp_path):
    with rig.served(OLD, SPEED) as live:
        port = live.ports["console"]
        status(port)
        mpremote(port, "exec", "open('/shadowband/a/sblogger/instruments/__init__.mpy','w').close()", "reset")
        await_status(port, lambda found: found["mode"] == "safe")
        result = flash(tmp_path, NEW, port)
        assert result.exit_code == 0, result.output
        assert status(port)["mode"] == "logging"


def test_firmware_that_keeps_crashing_is_not_called_a_success(tmp_path):
    with rig.served(OLD, SPEED, ["crash"]) as live:
        await_status(live.ports["console"], lambda found: found["mode"] == "safe")
        result = flash(tmp_path, NEW, live.ports["console"])
    assert result.exit_code == 1 and not result.stdout
    assert "safe mode" in result.stderr and "MemoryError" in result.stderr


@pytest.mark.parametrize(
    ("board", "version", "advice"),
    [
        ("pico2", (1, 25, 0), 'set board = "pico2" under [logger]'),
        ("pico", (1, 22, 2), "Install 1.24.0 or later from https://micropython.org/download/RPI_PICO/"),
    ],
)
def test_an_unfit_board_is_refused_and_goes_back_to_logging(tmp_path, board, version, advice):
    old = bare_station("Old", board=board, watchdog=False)
    with rig.served(old, SPEED, folder=tmp_path, micropython=version) as live:
        result = flash(tmp_path, NEW, live.ports["console"])
        assert status(live.ports["console"])["station"] == station_id(old)
        live.stop()
    assert result.exit_code == 1 and advice in result.stderr
    assert not (tmp_path / "flash/shadowband/b").exists()


def test_another_main_py_is_kept_and_a_full_board_is_refused(tmp_path):
    theirs = "print('weather station')\n"
    fill = "f=open('big','wb')\nfor _ in range(325):f.write(bytes(4096))\nf.close()"
    with rig.served(NEW, 5 * SPEED, folder=tmp_path, blank=True) as live:
        port = live.ports["console"]
        await_prompt(port)
        mpremote(port, "exec", f"f=open('main.py','w');f.write({theirs!r});f.close()\n{fill}")
        unguarded = bare_station("New", watchdog=False)
        refused = flash(tmp_path, unguarded, port)
        await_prompt(port)
        assert "weather station" in mpremote(port, "rm", "big", "+", "cat", "main.py")
        result = flash(tmp_path, unguarded, port)
        live.stop()
    assert refused.exit_code == 1 and "kB free and needs" in refused.stderr
    (backup,) = (tmp_path / "flash").glob("main-*.bak")
    assert backup.read_text() == theirs and backup.name in result.stderr


def await_prompt(port):
    with serial.Serial(port, timeout=0.2) as device:
        for _ in range(300):
            device.write(b"\r\x02")
            if device.read(4096).endswith(b">>> "):
                return
    raise TimeoutError


def test_a_cable_pulled_again_and_again_leaves_the_old_logger_running(tmp_path, monkeypatch):
    with rig.served(OLD, SPEED, folder=tmp_path) as live, Cable(live.ports["console"]) as cable:
        for after in (1500, 25000):
            status(cable.port)
            with monkeypatch.context() as patch:
                patch.setattr(repl, "_GONE_S", 0.2)
                cable.cut(after)
                result = flash(tmp_path, NEW, cable.port)
            assert result.exit_code == 1 and "shadowband flash` again" in result.stderr
            cable.restore()
            assert status(cable.port)["station"] == station_id(OLD)
        result = flash(tmp_path, NEW, cable.port)
        live.stop()
    assert result.exit_code == 0, result.output
    assert installed(tmp_path / "flash", OLD, NEW) is NEW


def test_noise_and_a_short_break_are_ridden_out(tmp_path):
    with rig.served(OLD, 3, folder=tmp_path) as live, Cable(live.ports["console"]) as cable:
        cable.garble(every=12000, after=500)
        cable.cut(after=30000, for_s=0.5)
        result = flash(tmp_path, NEW, cable.port)
        live.stop()
    assert result.exit_code == 0, result.output
    assert cable.garbled >= 3 and cable.cuts == 1
    assert installed(tmp_path / "flash", OLD, NEW) is NEW


def test_the_folder_installs_with_mip_and_the_later_installation_runs(tmp_path):
    by_hand = bare_station("Hand", watchdog=False)
    folder = tmp_path / "files"
    assert flash(tmp_path, by_hand, "unused", "--folder", folder).exit_code == 0
    with rig.served(bare_station(watchdog=False), 3 * SPEED) as live:
        port = live.ports["console"]
        status(port)
        mpremote(
            port, "mip", "install", folder / "package.json", "+", "cp", folder / "main.py", ":", "+", "reset"
        )
        await_status(port, lambda found: found["scans"] and found["station"] == station_id(by_hand))
        result = flash(tmp_path, bare_station("New", watchdog=False), port)
    assert result.exit_code == 0, result.output
