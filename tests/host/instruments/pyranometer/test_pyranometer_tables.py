import numpy as np
import pandas as pd
import pytest
import tomlkit

from shadowband.formats.arm import read_sirs
from shadowband.reference import sun
from support.data import data_file
from support.rig import shadowband
from support.tables import corrected, refusal, timed
from support.thermopiles import CORRECTED, PSP, SEALED, station

SIGMA = 5.670374e-8
JI = ["--set", "sensitivity=7.465", "--set", "c=128", "--set", "f=1.5", "--set", "alpha=0.7"]
DOME = ["--set", "dome_a=2.8", "--set", "dome_b=-0.8"]
engines = pytest.mark.parametrize("engine", ["reference", "firmware"])


def station_file(tmp_path, *sections):
    path = tmp_path / "station.toml"
    path.write_text(tomlkit.dumps(station(pyranometer=list(sections)).keys))
    return ["--station", path]


@engines
def test_the_dome_equation(tmp_path, engine):
    table = timed({"irradiance": [-5.0, 800], "case_c": [10.0, 30], "dome_c": [9.7, 29.5]})
    found = corrected(tmp_path, table, "--engine", engine, *DOME)
    offset = 2.8 * SIGMA * ((table["dome_c"] + 273.15) ** 4 - (table["case_c"] + 273.15) ** 4) - 0.8
    np.testing.assert_allclose(found["ghi"], table["irradiance"] - offset, atol=0.01)
    np.testing.assert_allclose(found["ghi_uncorrected"], table["irradiance"], atol=0.002)
    assert list(found) == [*table, "ghi", "ghi_uncorrected", "ghi_u95", "flags"]
    assert (found["flags"] == "").all()


@engines
@pytest.mark.parametrize("share", [None, 1, 0.23])
def test_jis_equation_with_a_thermistor_or_a_barometer(tmp_path, engine, share):
    millivolts, case, dome = np.array([[0, 6.7, 0.2], [295, 296, 297], [295, 299, 300]])
    table, options = timed({"thermopile_mv": millivolts, "case_c": case - 273.15}), []
    if share:
        table["dome_hpa"] = 3.4 / (share / dome + (1 - share) / case)
        options = ["--set", "hpa_per_k=3.4", "--set", f"dome_share={share}"]
    else:
        table["dome_c"] = dome - 273.15
    found = corrected(tmp_path, table, "--engine", engine, *JI, *options)
    expected = 128 * millivolts + 1.5 * SIGMA * ((case + 0.7 * millivolts) ** 4 - dome**4)
    np.testing.assert_allclose(found["ghi"], expected, atol=0.02)
    np.testing.assert_allclose(found["ghi_uncorrected"], 133.96 * millivolts, atol=0.02)


@engines
def test_a_real_night(tmp_path, engine):
    data, meta = read_sirs(data_file("sgpsirsC1.b1.20040101.000000.cdf"))
    place = sun.position(data.index.tz_localize(None), meta["latitude"], meta["longitude"])
    night = data.loc[place.zenith > 97, ["ghi", "net_ir"]].reset_index()
    found = corrected(tmp_path, night, "--engine", engine, "--set", "net_ir_a=0.064")
    assert np.sqrt((found["ghi_uncorrected"] ** 2).mean()) == pytest.approx(6.2, abs=0.05)
    assert np.sqrt((found["ghi"] ** 2).mean()) <= 1.2
    twice = corrected(tmp_path, found, "--engine", engine, "--set", "net_ir_a=0.064")
    np.testing.assert_allclose(twice["ghi"], found["ghi"], atol=0.002)


@engines
def test_faulty_readings_fall_back_row_by_row(tmp_path, engine):
    table = timed(
        {
            "irradiance": [100, 100, 100, 100, np.nan, 7999],
            "case_c": 20,
            "dome_c": [20, -273.15, np.nan, 45, 20, 20],
            "net_ir": [-100, -100, np.nan, -100, -100, -100],
        }
    )
    found = corrected(tmp_path, table, "--engine", engine, *DOME, "--set", "net_ir_a=0.05")
    np.testing.assert_allclose(found["ghi"], [100.8, 105, 100, 105, np.nan, np.nan], atol=0.01)
    expected = [
        "",
        "net_ir_fallback",
        "uncorrected",
        "dome_implausible net_ir_fallback",
        *["missing_reading"] * 2,
    ]
    assert found["flags"].tolist() == expected


@engines
def test_a_leak_is_found_at_the_stations_night_in_any_row_order(tmp_path, engine):
    hpa = 3.4 * 293.15 * np.where(np.arange(60) < 20, 1, 0.999)
    table = timed({"thermopile_mv": 0.0, "case_c": 20.0, "dome_hpa": hpa}, "2026-06-22T05:00", "60s")
    found = corrected(tmp_path, table[::-1], "--engine", engine, *station_file(tmp_path, SEALED))[::-1]
    assert found["flags"].tolist() == [""] * 29 + ["leak uncorrected"] * 31


def test_the_station_gives_the_constants_and_set_replaces_them(tmp_path):
    shaded = {"name": "shaded", "component": "dhi", "input": "cs0/2-3", "sensitivity": 10.0}
    options = station_file(tmp_path, CORRECTED, shaded)
    table = timed({"thermopile_mv": [1.0], "case_c": 20, "dome_c": 20})
    assert corrected(tmp_path, table, *options, "--name", "shaded")["dhi"][0] == pytest.approx(100)
    found = corrected(tmp_path, table, *options, "--name", "psp", "--set", "sensitivity=5")
    assert found["ghi"][0] == pytest.approx(200 - CORRECTED["dome_b"])
    assert "Choose a [[pyranometer]] with --name. The station has psp, shaded" in refusal(
        tmp_path, table, *options
    )


def test_says_so_when_nothing_is_corrected(tmp_path):
    timed({"thermopile_mv": [1.0]}).to_csv(tmp_path / "in.csv", index=False)
    result = shadowband(
        "correct", tmp_path / "in.csv", "-o", tmp_path / "out.csv", *station_file(tmp_path, PSP)
    )
    assert "thermal offset is still in the results" in result.stderr
    assert pd.read_csv(tmp_path / "out.csv")["ghi"][0] == pytest.approx(1000 / 7.33)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"thermopile_mv": [1]}, [], "need its constants"),
        ({"thermopile_mv": [1]}, DOME, "sensitivity is missing"),
        ({"irradiance": [1]}, DOME, "has no column case_c"),
        ({"irradiance": [1], "case_c": [1]}, DOME, "has no column dome_c or dome_hpa"),
        ({"irradiance": [1], "case_c": [1], "dome_hpa": [1000]}, DOME, "needs --set hpa_per_k"),
        ({"irradiance": [1], "case_c": [293], "dome_c": [293]}, DOME, "Give the column in °C"),
        ({"thermopile_mv": [6700], "case_c": [20], "dome_c": [20]}, JI, "Give the column in mV"),
        ({"irradiance": [1], "net_ir": [300]}, ["--set", "net_ir_a=0.05"], "sky minus instrument"),
        ({"irradiance": [1]}, ["--set", "net_ir_a=0.05"], "has no column net_ir"),
        ({"irradiance": [1]}, ["--set", "dome_A=2"], "Did you mean dome_a?"),
        ({"irradiance": [1]}, ["--set", "dome_a=2,8"], "a number from 0 to 10"),
        ({"irradiance": [1]}, ["--set", "dome_a=nan"], "a number from 0 to 10"),
        ({"irradiance": [1]}, ["--set", "dome_a"], "KEY=VALUE"),
        ({"thermopile_mv": [1]}, JI[:6], "needs alpha"),
        ({"irradiance": [1]}, [*DOME, "--name", "psp"], "Give --station too"),
    ],
)
def test_refusals(tmp_path, columns, options, message):
    assert message in refusal(tmp_path, timed(columns), *options)


@engines
def test_the_interval_of_each_component(tmp_path, engine):
    table = timed({"irradiance": [1000.0, 100, None], "zenith": [20, 80, 20]})
    keys = ("calibration_u95_pct=3", "cosine_u95_pct=2", "offset_u95=4")
    # At 80°, 100 W/m² may be all beam: 1 % of a DNI of 576.
    for component, cosine in (("ghi", [20, 5.76]), ("dhi", [20, 2]), ("dni", [0, 0])):
        options = [word for key in (*keys, f"component={component}") for word in ("--set", key)]
        found = corrected(tmp_path, table, "--engine", engine, *options)
        expected = np.sqrt(np.square([30, 3]) + np.square(cosine) + 4**2)
        np.testing.assert_allclose(found[f"{component}_u95"], [*expected, np.nan], rtol=1e-3)
