"""A station that is too large for its board. tests/pico checks the estimate itself."""

import re

import pytest

from shadowband import resources as boards
from shadowband.device.bundle.budget import estimate
from shadowband.station import model
from shadowband.station.compiler import compile_station
from support import rig
from support.flashing import station_file
from support.full_station import every_instrument, fifteen_channels


def shrink_pico(monkeypatch, **sizes):
    monkeypatch.setattr(model, "load_board", lambda name: boards.load_board(name) | sizes)


@pytest.mark.parametrize("station", [every_instrument, fifteen_channels])
def test_the_largest_stations_fit_a_pico(station):
    assert estimate(compile_station(station()), "armv6m").fits(boards.load_board("pico"))


@pytest.mark.parametrize(
    "command", [("flash", "--port", "none"), ("flash", "--folder", "out"), ("simulate", "--out", "out")]
)
def test_it_is_refused_before_anything_is_touched(tmp_path, monkeypatch, command):
    path = station_file(tmp_path, every_instrument())
    shrink_pico(monkeypatch, heap_kib=160)
    result = rig.shadowband(*command[:2], tmp_path / command[2], "--station", path)
    assert result.exit_code == 1 and "too large for its board" in result.stderr
    assert 'kB  set forward_scatter = "none"' in result.stderr and '"pico2"' in result.stderr
    assert list(tmp_path.iterdir()) == [path]


def test_the_first_advice_saves_what_it_says(tmp_path, monkeypatch):
    station = every_instrument()
    need = estimate(compile_station(station), None).heap
    shrink_pico(monkeypatch, heap_kib=(need - 2000) / 0.85 / 1024)
    arguments = ("flash", "--folder", tmp_path / "out", "--station")
    refused = rig.shadowband(*arguments, station_file(tmp_path, station))
    saved_kb = int(re.search(r'(\d+) kB  set forward_scatter = "none"', refused.stderr)[1])
    smaller = station.changed("band", forward_scatter="none")
    assert need - estimate(compile_station(smaller), None).heap == pytest.approx(1000 * saved_kb, abs=500)
    assert rig.shadowband(*arguments, station_file(tmp_path, smaller)).exit_code == 0


def test_flash_must_hold_two_slots_with_their_headers(tmp_path, monkeypatch):
    path = station_file(tmp_path, fifteen_channels())
    shrink_pico(monkeypatch, flash_kib=900)
    result = rig.shadowband("flash", "--station", path, "--port", tmp_path / "none")
    assert result.exit_code == 1 and "of flash for two versions" in result.stderr
    assert "kB  drop the channels' cosine tables" in result.stderr


def test_its_logs_are_still_read_and_recomputed(tmp_path, monkeypatch):
    outcome = rig.simulate(tmp_path, None, 60)
    shrink_pico(monkeypatch, heap_kib=10, flash_kib=10)
    path = station_file(tmp_path, rig.small_station())
    assert rig.shadowband("crosscheck", outcome.folder).exit_code == 0
    assert (
        rig.shadowband("export", outcome.folder, "--station", path, "-o", tmp_path / "a.csv").exit_code == 0
    )
