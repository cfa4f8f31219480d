"""One real `flash` is recorded, and played to fresh boards with the cable or the power cut on the way.

FLASH_CUT_EVERY=1 cuts the power at every block write, which takes several minutes.
"""

import base64
import os
import tempfile
from pathlib import Path

import pytest

from shadowband.sim import run
from support import rig
from support.cable import Cable
from support.flashing import SPEED, bare_station, flash, installed

OLD, NEW = bare_station("Old"), bare_station("New")
PASTE = b"\x05A\x01"
GAP_S = 0.4  # longer than any command takes


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """The commands as sent, up to the restart."""
    with rig.served(OLD, 4) as live, Cable(live.ports["console"]) as cable:
        assert flash(tmp_path_factory.mktemp("recording"), NEW, cable.port).exit_code == 0
    sent = bytes(cable.to_board).partition(b"machine.reset()")[0]
    return [(PASTE + part[: part.index(4) + 1]).decode() for part in sent.split(PASTE)[1:-1]]


def rename_at(recording):
    messages = [base64.b64decode(text.split("'")[1]) if "a2b_" in text else b"" for text in recording]
    return next(n for n, message in enumerate(messages) if message.startswith(b"(feed(),rename("))


def play(tmp_path, commands, faults=(), idle_s=30):
    lines = [(1.0, "\r\x03\r\x01")] + [(3 + GAP_S * n, text) for n, text in enumerate(commands)]
    end_s = round(lines[-1][0] + idle_s)
    typed = {"console": [*lines, (end_s - 3, "\rstatus\r")] if idle_s > 3 else lines}
    planned = rig.scenario(OLD, end_s, faults, typed=typed, abrupt=True, card_kb=32768)
    folder = Path(tempfile.mkdtemp(dir=tmp_path))
    spec = run.prepare(planned, folder, True)
    return folder, run.finish(run.launch(spec, rig.micropython()), spec)


def outcome(tmp_path, commands, faults, ending):
    """The station in use, once the logger has come back by itself."""
    folder, result = play(tmp_path, commands, faults)
    assert result["halts"][0][1] == ending
    assert '"mode": "logging"' in result["console"]
    return installed(folder / "flash", OLD, NEW), folder


def test_after_a_pulled_cable_the_watchdog_starts_a_whole_version(tmp_path, recording):
    """In the middle of a command: while copying, and on either side of the rename."""
    counts = (len(recording) // 4, rename_at(recording), rename_at(recording) + 1)
    found = [outcome(tmp_path, [*recording[:n], recording[n][:99]], [], "watchdog")[0] for n in counts]
    assert found == [OLD, OLD, NEW]


def test_after_a_power_cut_a_whole_version_starts_and_flashing_again_succeeds(tmp_path, recording):
    first, switch = (
        play(tmp_path, recording[:count], idle_s=2)[1]["counts"]["block_writes"]
        for count in (1, rename_at(recording) + 1)
    )
    every = int(os.environ.get("FLASH_CUT_EVERY", 150))
    for write in sorted({*range(first + 5, switch, every), *range(switch - 1, switch + 2)}, reverse=True):
        station, folder = outcome(tmp_path, recording, [f"power-cut-at-write={write}"], "power")
        assert station is (OLD if write < switch else NEW) or write == switch
    (folder / "flash.img").rename(tmp_path / "flash.img")
    with rig.served(OLD, SPEED, folder=tmp_path) as live:
        result = flash(tmp_path, NEW, live.ports["console"])
        live.stop()
    assert result.exit_code == 0, result.output
    assert installed(tmp_path / "flash", OLD, NEW) is NEW
