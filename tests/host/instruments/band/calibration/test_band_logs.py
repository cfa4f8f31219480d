"""Calibrating a band from the logs of the simulated station, and storing the constants."""

import re
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest

from shadowband.logs.recompute import recompute
from shadowband.station.file import load_station
from support import rig
from support.calibrate import fitted, refusal, run, save
from support.data import ARM_DAY, data_file

TRUE_TOA = {"500": 1.93, "870": 0.96}
STATION = """\
# On the roof
[site]
latitude = 36.0   # surveyed
longitude = -90.0

[logger]
interval_s = 300

[alignment]
sweep_minutes = 0

[[pyranometer]]
input = "cs0/0-1"
sensitivity = 8.0
sample_s = 60

[[channel]]
wavelength_nm = 500
input = "0x48/0"
mv_per_unit = 700
dark_mv = 5
toa = 1.93        # from the maker

[[channel]]
wavelength_nm = 870
input = "0x49/0"
mv_per_unit = 1200
dark_mv = 5
toa = 0.96
# the end
"""


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    """Two clear days from a logger whose toa at 500 nm is 10 % too high."""
    folder = tmp_path_factory.mktemp("logged")
    actual = load_station(station_file(folder))
    believed = load_station(station_file(folder, STATION.replace("1.93", "2.12")))
    return rig.simulate(folder, believed, 2 * 86400, start="2026-06-22T06:00", actual=actual)


def station_file(folder, text=STATION):
    (folder / "station.toml").write_bytes(text.encode())
    return folder / "station.toml"


def constants(result):
    return {constant["channel"]: constant["toa"] for constant in result["constants"]}


def test_langley_finds_the_true_constants_from_a_card(logged):
    result = fitted("langley", logged.folder / "card")
    assert len(result["fits"]) == 8 and all(fit["accepted"] for fit in result["fits"])
    assert constants(result) == pytest.approx(TRUE_TOA, rel=0.015)


def test_the_auto_correction_does_not_feed_back_unnoticed(logged, tmp_path):
    card = logged.folder / "card"
    result = fitted("langley", card)
    assert 'forward_scatter = "auto"' in result["warnings"][0]
    other_start = station_file(tmp_path, STATION.replace("1.93", "1.8"))
    assert constants(fitted("langley", card, "--write", other_start)) == constants(result)
    as_logged = fitted("langley", save(tmp_path / "scans.csv", logged.data.reset_index()))
    assert "already corrected" in as_logged["warnings"][0]
    assert constants(as_logged)["500"] != pytest.approx(constants(result)["500"], rel=1e-3)


def test_write_changes_only_the_constants_and_keeps_the_files_form(logged, tmp_path):
    path = station_file(tmp_path, "\ufeff" + STATION.replace("\n", "\r\n"))
    before = path.read_bytes()
    found = constants(fitted("langley", logged.folder / "card", "--write", path))
    expected = before.replace(b"1.93", b"%.7g" % found["500"]).replace(b"0.96", b"%.7g" % found["870"])
    added = rb"toa_u95_pct = [\d.]+\r\ntoa_from_langley = true\r\n"
    assert re.subn(added, b"", path.read_bytes()) == (expected, 2) and expected != before
    # Two days that are taken to scatter by 3 %, and a median's error of 1.25 times a mean's.
    assert load_station(path).sections["channel"][0].toa_u95_pct == pytest.approx(5.2, abs=0.05)


def test_constants_are_on_the_scale_of_the_station_that_gets_them(logged, tmp_path):
    path = station_file(tmp_path, STATION.replace("= 700", "= 1400"))
    found = constants(fitted("langley", logged.folder / "card", "--write", path))
    assert found == pytest.approx(TRUE_TOA | {"500": TRUE_TOA["500"] / 2}, rel=0.015)


def test_overlapping_damaged_and_empty_logs(logged, tmp_path):
    shutil.copytree(logged.folder / "card", tmp_path / "copy")
    largest = max((tmp_path / "copy").rglob("*.sbl"), key=lambda path: path.stat().st_size)
    content = bytearray(largest.read_bytes())
    content[len(content.rstrip(b"\0")) - 1] ^= 0xFF
    largest.write_bytes(content)
    (tmp_path / "copy" / "empty.sbl").touch()
    result = fitted("langley", logged.folder / "card", tmp_path / "copy")
    assert result["fits"] == fitted("langley", logged.folder / "card")["fits"]
    assert "is damaged" in str(result["warnings"]) and "empty.sbl is empty" in str(result["warnings"])


def test_broadband_from_logs_is_stored_and_gives_the_thermopiles_values(logged, tmp_path):
    truth = logged.truth.loc[logged.data.index]
    measured = {part: 300 * truth[f"{part}_500"] + 500 * truth[f"{part}_870"] for part in ("dni", "dhi")}
    thermopiles = save(tmp_path / "thermopiles.csv", truth[[]].assign(**measured).reset_index())
    path = station_file(tmp_path)
    result = fitted("broadband", logged.folder / "card", thermopiles, "--write", path)
    assert path.read_text().startswith(STATION)
    fresh = pd.concat(recompute(scans, load_station(path)).frame() for scans in logged.runs)
    for part, values in measured.items():
        error = np.sqrt(((fresh[part] - values)[truth["zenith"] < 85] ** 2).mean())
        assert error == pytest.approx(result[part]["rms_1min"], rel=0.1) and error < 10


def test_without_a_thermopile_file_the_logs_own_pyranometer_serves(logged):
    result = fitted("broadband", logged.folder / "card")
    assert list(result) == ["ghi", "warnings"] and result["ghi"]["rms_15min"] < 10


def test_constants_of_an_arm_file_go_to_the_channels_that_match(tmp_path):
    path = station_file(tmp_path)
    result = run("langley", data_file(ARM_DAY), "--write", path)
    assert "has no channel 415, 615" in result.stderr and "differ in mv_per_unit" in result.stderr
    assert tomllib.loads(path.read_text())["channel"][0]["toa"] == pytest.approx(1.89, abs=0.01)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (STATION.replace("= 500", "= 440").replace("= 870", "= 1020"), "has no channel 500, 870"),
        (STATION.replace("latitude", "lattitude"), "lattitude"),
        ("[site", "not valid TOML"),
    ],
)
def test_a_station_that_cannot_take_the_constants_is_left_alone(logged, tmp_path, text, reason):
    path = station_file(tmp_path, text)
    assert reason in refusal("langley", logged.folder / "card", "--write", path)
    assert path.read_text() == text


def test_nothing_is_written_without_an_accepted_fit(logged, tmp_path):
    table = save(tmp_path / "scans.csv", logged.data[logged.data["zenith"] < 65].reset_index())
    assert "no half-day was accepted" in refusal("langley", table, "--write", station_file(tmp_path))
    assert (tmp_path / "station.toml").read_text() == STATION
