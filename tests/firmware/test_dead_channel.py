"""One channel that is dead or saturated must switch off no check for the others."""

import pandas as pd
import pytest

from shadowband.station.file import load_station
from support.data import ROOT
from support.rig import shadowband, simulate, small_station
from support.tables import corrected

CASES = ROOT / "tests" / "cases"
ENGINES = pytest.mark.parametrize("engine", ["reference", "firmware"])


def test_cloud_stays_out_of_the_hourly_aod_without_the_longest_channel(tmp_path):
    station = load_station(CASES / "two_chips.toml")
    outcome = simulate(tmp_path, station, 8640, ["chip-dead=0x49"], "2026-06-22T20:00:00", "clouds")
    assert outcome.crosscheck().passed
    assert not shadowband("export", outcome.folder, "--average", 60, "-o", tmp_path / "hours.csv").exit_code
    assert outcome.flagged("cloud")[outcome.truth["cloud"].reindex(outcome.data.index) > 0.01].all()
    # From one channel and one pair `auto` corrects no more than is safe, so the hours read a little low.
    hours = pd.read_csv(tmp_path / "hours.csv")["aod_500"].tolist()
    assert hours == pytest.approx([outcome.truth["aod_500"].mean()] * 3, abs=0.007)


@ENGINES
@pytest.mark.parametrize("dies_at", [0, 3, 4])
def test_a_table_is_screened_by_the_next_channel(tmp_path, engine, dies_at):
    table = pd.read_csv(CASES / "dead_channel.csv")
    readings = ["unshaded", "side_-10", "shaded", "side_+10"]
    for scan in range(dies_at):
        table.loc[2 * scan + 1, readings] = table.loc[2 * scan, readings] / 2
    out = corrected(tmp_path, table, "--forward-scatter", "none", "--engine", engine)
    assert out["flags"][::2].str.contains("cloud").tolist() == [False] * 3 + [True] * 3


@ENGINES
def test_the_next_channel_lends_its_aod_to_the_tables(tmp_path, engine):
    pair = pd.read_csv(CASES / "dead_channel.csv")[:2]
    table = pd.concat([pair, pair[:1].assign(wavelength_nm=940, toa=None)])
    options = "--forward-scatter", "oceanic", "--engine", engine
    out = corrected(tmp_path, table, *options)
    alone = corrected(tmp_path, table[table["wavelength_nm"] != 870], *options)
    assert out["c_fwd"].dropna().tolist() == pytest.approx(alone["c_fwd"].tolist())
    assert out["flags"][0] == ""


def test_a_detector_that_sees_nothing_hides_no_missed_shadow(tmp_path):
    station = small_station(head=None, battery=None)
    outcome = simulate(tmp_path, station, 100, ["band-offset=9", "detector-dead=0x48/0"])
    assert outcome.flagged("band_missed").all() and not outcome.crosscheck().flags


def test_a_dead_channel_with_no_dark_level_hides_no_daylight_at_night(tmp_path):
    first, second = small_station().keys["channel"]
    station = small_station(channel=[first, second | {"dark_mv": None}], head=None, battery=None)
    outcome = simulate(tmp_path, station, 60, ["clock-step=-21600", "chip-dead=0x49"], "2026-06-22T12:00:00")
    assert outcome.flagged("daylight_at_night").all() and not outcome.crosscheck().flags
