"""`correct` flags a band that misses the sun, with either engine, and flags nothing on sound skies."""

import numpy as np
import pandas as pd
import pytest

from shadowband.formats.arm import read_mfrsr
from support.data import ARM_DAY, data_file
from support.rig import shadowband

ENGINES = pytest.mark.parametrize("engine", ["reference", "firmware"])


def flags_of(tmp_path, table, engine):
    table.to_csv(tmp_path / "in.csv", index=False)
    result = shadowband("correct", tmp_path / "in.csv", "-o", tmp_path / "out.csv", "--engine", engine)
    assert result.exit_code == 0, result.output
    return pd.read_csv(tmp_path / "out.csv")["flags"].fillna("")


@pytest.fixture(scope="module")
def skies():
    return pd.read_csv(data_file("mie_skies.csv"), comment="#")


@ENGINES
def test_sound_skies_are_not_flagged(tmp_path, skies, engine):
    assert not flags_of(tmp_path, skies, engine).str.contains("band_missed|near_axis|daylight").any()


@ENGINES
def test_a_shadow_at_the_side_position_is_flagged(tmp_path, skies, engine):
    sunny = (skies["true_dni"] * np.cos(np.radians(skies["zenith"])) > 0.3 * skies["unshaded"]).groupby(
        skies["scan"]
    )
    table = skies[sunny.transform("all")][:200].rename(columns={"shaded": "side_+10", "side_+10": "shaded"})
    assert flags_of(tmp_path, table, engine).str.contains("band_missed").all()


@ENGINES
@pytest.mark.parametrize("unit", [1, 1000])
def test_the_arm_fault_as_a_shuffled_table_in_any_unit(tmp_path, engine, unit):
    data, site = read_mfrsr(data_file(ARM_DAY))
    data = data["2021-03-29 17:30":"2021-03-29 19:00"].sample(frac=1, random_state=1)
    total = unit * data["ghi_500"]
    table = pd.DataFrame(
        {"time": data.index, "latitude": site["latitude"], "longitude": site["longitude"]}, data.index
    )
    table = table.assign(wavelength_nm=500, unshaded=total, shaded=unit * data["dhi_500"])
    table["side_-10"] = table["side_+10"] = total
    missed = data.index[flags_of(tmp_path, table, engine).str.contains("band_missed")]
    assert missed.sort_values().equals(pd.date_range("2021-03-29 18:14:20", periods=14, freq="20s", tz="UTC"))


@ENGINES
def test_local_time_shows_as_daylight_at_night(tmp_path, engine):
    row = {"latitude": 35.6, "longitude": 140.1, "wavelength_nm": 500, "toa": 1.9}
    row |= {"unshaded": 1.5, "side_-10": 1.47, "shaded": 0.3, "side_+10": 1.47}
    table = pd.DataFrame([{"time": f"2026-06-22T{hour}:00:00Z"} | row for hour in ("03", "12")])
    assert flags_of(tmp_path, table, engine).str.contains("daylight_at_night").tolist() == [False, True]
