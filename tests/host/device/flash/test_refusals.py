"""What `flash` settles before it writes to any board."""

import os
import re

import pytest

from shadowband.device import bundle
from shadowband.device.flash import repl, slots
from shadowband.device.flash.target import Target
from shadowband.errors import ShadowbandError
from shadowband.resources import FIRMWARE
from shadowband.station.compiler import compile_station
from support import rig
from support.flashing import bare_station, flash, tree
from support.full_station import every_instrument

PICO = "Raspberry Pi Pico with RP2040"


@pytest.mark.parametrize(
    ("board", "mpy", "arch"),
    [
        ("pico", 4870, "armv6m"),  # as the official 1.25.0 image reports it
        ("pico", 4 << 10 | 2 << 8 | 6, None),  # the machine code of 1.22
        ("pico2", 7 << 10 | 3 << 8 | 6, "armv7emsp"),
        ("pico2", 11 << 10 | 3 << 8 | 6, None),  # its RISC-V cores
        ("esp32-s3", 10 << 10 | 3 << 8 | 6, "xtensawin"),
    ],
)
def test_machine_code_goes_only_where_it_can_run(board, mpy, arch):
    assert Target("", (1, 25, 0), mpy, b"").architecture(bare_station(board=board).board) == arch


@pytest.mark.parametrize(
    ("machine", "mpy", "advice"),
    [("Raspberry Pi Pico W with RP2040", 6, "The boards that shadowband knows"), (PICO, 7, "mpy-cross")],
)
def test_unknown_boards_and_formats_are_refused(machine, mpy, advice):
    with pytest.raises(ShadowbandError, match=advice):
        Target(machine, (1, 25, 0), mpy, b"").check(bare_station())


def test_logging_to_flash_leaves_room_for_a_second_slot():
    source = (FIRMWARE / "sblogger" / "store.py").read_text(encoding="utf-8")
    reserve_kb = int(re.search(r"_FLASH_RESERVE = const\((\d+) \* 1024\)", source)[1])
    compiled = compile_station(every_instrument())
    blocks = slots.blocks_needed(bundle.slot_files(compiled, "armv6m"), 4096)
    assert 4 * blocks <= reserve_kb + len(compiled.header) // 1024


def test_a_bad_station_stops_it_before_any_port_is_opened(tmp_path):
    (tmp_path / "bad.toml").write_text("[site]\nlatitude = 95\n")
    result = rig.shadowband("flash", "--station", tmp_path / "bad.toml", "--port", tmp_path / "none")
    assert result.exit_code == 1 and "latitude" in result.stderr


def test_a_missing_port_is_named(tmp_path):
    result = flash(tmp_path, bare_station(), tmp_path / "none")
    assert result.exit_code == 1 and "no such port" in result.stderr


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_port_with_no_micropython_is_given_up(tmp_path, monkeypatch):
    monkeypatch.setattr(repl, "PATIENCE_S", 0.5)
    ends = os.openpty()
    result = flash(tmp_path, bare_station(), os.ttyname(ends[1]))
    for end in ends:
        os.close(end)
    assert result.exit_code == 1 and "No MicroPython prompt" in result.stderr


def test_the_template_site_draws_a_warning_and_a_folder_is_never_overwritten(tmp_path):
    rig.shadowband("init", tmp_path)
    arguments = ("flash", "--station", tmp_path / "station.toml", "--folder", tmp_path / "out")
    first = rig.shadowband(*arguments)
    written = tree(tmp_path / "out")
    second = rig.shadowband(*arguments)
    assert first.exit_code == 0 and "example's site" in first.stderr
    assert f'"{tmp_path / "out" / "main.py"}"' in first.stderr and "clock --set" in first.stderr
    assert second.exit_code == 1 and "exists already" in second.stderr
    assert tree(tmp_path / "out") == written and "lib/sblogger/logger.mpy" in written
