"""Calibrating pyranometers from the logs of the simulated station, and storing the constants."""

import tomllib

import numpy as np
import pytest

from shadowband.logs.recompute import recompute
from shadowband.station.file import load_station, parse_station
from support import rig
from support.calibrate import fitted, refusal, run, save
from support.data import data_file

STATION = """\
[site]
latitude = 36.0
longitude = -90.0

[logger]
interval_s = 120

[[pyrgeometer]]
input = "cs0/2-3"
sensitivity = 4.0
sample_s = 60

# The PSP on the roof
[[pyranometer]]
name = "roof"
input = "cs0/0-1"
sensitivity = 8.0   # from its certificate
sample_s = 60
case = { input = "cs1/0" }  # glued in
dome = { input = "cs1/1" }

[[pyranometer]]
name = "sealed"
component = "dhi"
input = "cs2/0-1"
sensitivity = 8.0
sample_s = 60
case = { input = "cs1/2" }
barometer = "0x77"
"""


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    """A clear night and the morning after it, with no correction."""
    station = parse_station(STATION, "station.toml")
    return rig.simulate(tmp_path_factory.mktemp("night"), station, 17 * 3600, start="2026-06-22T01:00")


@pytest.fixture
def station(tmp_path):
    (tmp_path / "station.toml").write_text(STATION)
    return tmp_path / "station.toml"


def keys(station, number=0):
    return tomllib.loads(station.read_text())["pyranometer"][number]


def night_error(logged, station, column):
    fresh = [recompute(scans, load_station(station)) for scans in logged.runs]
    dark = np.concatenate([scans.values[column][scans.values["zenith"] > 97] for scans in fresh])
    return np.sqrt(np.nanmean(dark**2))


@pytest.mark.parametrize(("number", "name", "column"), [(0, "roof", "roof_ghi"), (1, "sealed", "sealed_dhi")])
def test_constants_from_a_night_are_stored_and_remove_its_offset(logged, station, number, name, column):
    assert night_error(logged, station, column) > 4
    result = fitted("pyranometer", logged.folder / "card", "--name", name, "--write", station)
    assert keys(station, number)["correction"] == "dome" and "correction" not in keys(station, 1 - number)
    assert keys(station, number)["dome_a"] == pytest.approx(result["a"])
    assert night_error(logged, station, column) < 0.2
    assert set(STATION.splitlines()) < set(station.read_text().splitlines())
    if name == "sealed":
        assert keys(station, 1)["hpa_per_k"] == pytest.approx(3.4, rel=0.4 / 285)  # the true seal's, to 0.4 K
        assert "tenths of a kelvin" in result["warnings"][0]


def test_net_infrared_from_logs_becomes_the_correction_or_its_fallback(logged, station):
    arguments = (logged.folder / "card", "--name", "roof", "--write", station)
    result = fitted("net-ir", *arguments)
    assert keys(station)["correction"] == "net-ir"
    assert night_error(logged, station, "roof_ghi") == pytest.approx(result["rms_through_origin"], abs=0.05)
    assert result["rms_through_origin"] < result["rms_before"] / 4
    fitted("pyranometer", *arguments)
    assert (
        "fallback" in fitted("net-ir", *arguments)["warnings"][-1] and keys(station)["correction"] == "dome"
    )


def test_a_shaded_pyranometer_gets_the_diffuse_fit_of_a_networks_file(station):
    sirs = data_file("sgpsirsC1.b1.20040101.000000.cdf")
    result = fitted("net-ir", sirs, "--name", "sealed", "--intercept", "--write", station)
    assert result["component"] == "dhi"
    stored = [keys(station, 1)["net_ir_a"], keys(station, 1)["net_ir_b"]]
    assert stored == pytest.approx([result["slope"], result["intercept"]])


def test_one_of_several_pyranometers_must_be_named(logged):
    for choice in ([], ["--name", "mast"]):
        assert "are roof, sealed. Choose one" in refusal("pyranometer", logged.folder / "card", *choice)
    assert "without a band" in refusal("langley", logged.folder / "card")


def test_thermistor_coefficients_go_to_their_sensors(station, tmp_path):
    ohms = np.array([29490, 18790, 10000, 5592.0])
    columns = {"bath_c": [0, 10, 25, 40], "case_ohms": ohms, "dome_ohms": 1.004 * ohms}
    bath = save(tmp_path / "bath.csv", columns)
    assert "has no dome thermistor" in refusal("thermistor", bath, "--name", "sealed", "--write", station)
    assert station.read_text() == STATION
    sensors = fitted("thermistor", bath, "--name", "roof", "--write", station)["sensors"]
    for part in ("case", "dome"):
        assert keys(station)[part]["steinhart_hart"] == pytest.approx(
            sensors[part]["steinhart_hart"], rel=1e-8
        )
    assert "# glued in" in station.read_text()


def test_a_lone_thermistor_needs_its_place_named(station, tmp_path):
    bath = save(tmp_path / "bath.csv", {"bath_c": [0, 10, 25, 40], "ohms": [29490, 18790, 10000, 5592]})
    station.write_text(STATION + '\n[head]\ninput = "cs1/3"\n')
    assert "with --sensor" in refusal("thermistor", bath, "--write", station)
    result = fitted("thermistor", bath, "--sensor", "head", "--write", station)
    assert load_station(station).sections["head"].steinhart_hart == pytest.approx(result["steinhart_hart"])


def test_capping_from_logs(logged, tmp_path):
    """A lamp that goes off at 97 s stands in for the cap, over a dome that the night sky cools."""
    constants = fitted("pyranometer", logged.folder / "card", "--name", "roof")
    dome = ("--name", "roof", "--dome", constants["a"], constants["b"])
    fast = parse_station(STATION.replace("= 120", "= 10").replace("= 60", "= 2"), "station.toml")
    capped = rig.simulate(tmp_path, fast, 180, ["lamp=20@30s-97s"], start="2026-06-22T06:00")
    result = fitted("pyranometer", capped.folder / "card", *dome, "--capped-at", "2026-06-22T06:01:37Z")
    (test,) = result["tests"]
    assert test["true_offset"] == pytest.approx(capped.data["roof_ghi"]["2026-06-22T06:02:00Z"], abs=0.001)
    assert test["true_offset"] < -4 and abs(test["difference"]) < 1
    slow = run("pyranometer", logged.folder / "card", *dome, "--capped-at", "2026-06-22T06:01:37Z")
    assert "interval_s = 10" in slow.stderr
