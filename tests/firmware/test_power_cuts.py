"""The power fails in the middle of each block write of a run in turn, on real FAT and real littlefs."""

import os
import shutil

import numpy as np
import pytest

from shadowband.errors import ShadowbandError
from shadowband.logs.reader import read_log
from shadowband.sim import run
from support.rig import micropython, scenario, small_station

START = np.datetime64("2026-06-22T23:58:40")
SECONDS = 260
BACK_WITHIN_S = 10 + 1.2 + 2  # the outage, the boot, and finding the clock's second


def station():
    channel = {"wavelength_nm": 500, "input": "0x48/0", "mv_per_unit": 700}
    return small_station(site={"longitude": 0}, channel=[channel], head=None, battery=None)


def cut_at(write, spec, folder, flash_image):
    """Every run starts from a new card and the flash as it was after flashing."""
    for name in ("card", "flash"):
        shutil.rmtree(folder / name, ignore_errors=True)
    (folder / "card.img").unlink(missing_ok=True)
    (folder / "flash.img").write_bytes(flash_image)
    cut = {"name": "power-cut-at-write", "value": write, "start_us": 0, "end_us": None}
    spec = spec | {"faults": [*spec["faults"], cut]}
    result = run.finish(run.launch(spec, micropython()), spec)
    times, unreadable = [np.array([], "datetime64[s]")], []
    for path in sorted(folder.rglob("*.sbl")):
        try:
            times += [scans.time for scans in read_log(path).runs]
        except ShadowbandError:
            unreadable.append(path)
    return result, set((np.concatenate(times) - START).astype(int).tolist()), unreadable


ONLY_IN_FULL = pytest.mark.skipif(not os.getenv("SHADOWBAND_FULL"), reason="set SHADOWBAND_FULL=1")


@pytest.mark.parametrize(
    ("card_kb", "faults"),
    [(4 << 20, []), pytest.param(32 << 10, ["card-missing@0s-70s"], marks=ONLY_IN_FULL)],
    ids=["fat32", "flash-then-fat16"],
)
def test_a_cut_at_every_block_write(tmp_path, monkeypatch, card_kb, faults):
    """The run has a first boot, a change of day and, with the card away at first, the move from flash.

    Files grow by 2 kB instead of 64, so that FAT's metadata is written far more often than in the field.
    """
    monkeypatch.setattr("shadowband.station.compiler._EXTENT_BYTES", 2048)
    planned = scenario(station(), SECONDS, start=START)
    spec = run.prepare(planned, tmp_path, True) | {"end_us": 1, "abrupt": True}
    run.finish(run.launch(spec, micropython()), spec)
    flash_image = (tmp_path / "flash.img").read_bytes()
    shutil.rmtree(tmp_path / "install")
    planned = scenario(station(), SECONDS, faults, start=START, card_kb=card_kb)
    spec = run.prepare(planned, tmp_path, True)
    due = set(range(0, SECONDS, 20))
    result, stored, _ = cut_at(-1, spec, tmp_path, flash_image)
    assert stored == due
    writes = result["counts"]["block_writes"]
    assert writes > 100
    most_lost = 0
    for write in range(1, writes + 1):
        result, stored, unreadable = cut_at(write, spec, tmp_path, flash_image)
        (cut_s,) = [at - run.LEAD_S for at, reason in result["halts"] if reason == "power"]
        lost = {second for second in due - stored if second <= cut_s}
        assert all(second > cut_s - 60 for second in lost), (write, cut_s, lost)
        assert all(second <= cut_s + BACK_WITHIN_S for second in due - stored), (write, cut_s)
        assert len(unreadable) <= 1, write  # the file that was being made, before it held a record
        assert not list((tmp_path / "flash").rglob("*.sbl")) or cut_s > SECONDS - 40, write
        most_lost = max(most_lost, len(lost))
    print(f"{writes} cuts; at most {most_lost} scans lost")
