"""`calibrate langley` on the real ARM day, and on simulated seasons whose constants are known."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
from pvlib import atmosphere, solarposition

from support.calibrate import fitted, printed_and_plotted, refusal, run, save
from support.data import ARM_DAY, data_file

TOA = {"415": 1.73, "500": 1.92, "870": 0.97, "940": 0.84, "open": 900.0}
DEPTH = {"415": 0.42, "500": 0.24, "870": 0.06, "940": 0.05, "open": 0.15}


def season(days, every=1, drift=0.0, haze=0.0, place=(36.6, -97.5), seed=0):
    """Beer's law under pvlib's sun. `drift` is per year; `haze` is a day's change in optical depth."""
    random = np.random.default_rng(seed)
    start = pd.Timestamp("2025-02-01", tz="UTC") - pd.Timedelta(hours=round(place[1] / 15))
    day = np.repeat(np.arange(days), 720)
    fraction = np.tile(np.arange(720) / 720, days)
    times = start + pd.to_timedelta(np.rint((day * every + fraction) * 1440), "min")
    sun = solarposition.ephemeris(times, *place)
    mass = atmosphere.get_relative_airmass(sun["apparent_zenith"]).to_numpy()
    distance = solarposition.nrel_earthsun_distance(times[360::720]).to_numpy()[day]
    aerosol = random.uniform(0, 0.1, days)[day] + haze * random.normal(size=days)[day] * (fraction - 0.5)
    gain = np.exp(drift * (day - days + 1) * every / 365.25) / distance**2
    table = pd.DataFrame({"time": times, "zenith": sun["apparent_zenith"], "azimuth": sun["azimuth"]})
    for name, toa in TOA.items():
        water = 0.5 * mass**0.6 if name == "940" else 0
        noise = random.normal(0, 0.001, len(mass))
        table[f"dni_{name}"] = toa * gain * np.exp(-(DEPTH[name] + aerosol) * mass - water + noise)
    return table[(mass > 1.8) & (mass < 6.5)].reset_index(drop=True)


def langley(tmp_path, table):
    return fitted("langley", save(tmp_path / "scans.csv", table))


def by_channel(result):
    return {constant["channel"]: constant for constant in result["constants"]}


@pytest.fixture(scope="module")
def arm():
    return fitted("langley", data_file(ARM_DAY))


def test_the_arm_day_warns_that_its_halves_disagree(arm):
    assert any("Morning and afternoon disagree" in warning for warning in arm["warnings"])
    at_500 = {fit["half"]: fit for fit in arm["fits"] if fit["wavelength_nm"] == 500}
    assert at_500["pm"]["intercept"] / at_500["am"]["intercept"] == pytest.approx(1.06, abs=0.01)
    constant = by_channel(arm)["500"]
    assert constant["toa_uncertainty"] > abs(at_500["pm"]["intercept_1au"] - constant["toa"])


def test_the_arm_fits_agree_with_plain_lines_through_arms_own_air_mass(arm):
    assert len(arm["fits"]) == 14
    with netCDF4.Dataset(data_file(ARM_DAY)) as file:
        mass, azimuth = file["airmass"][:].filled(0), file["azimuth_angle"][:]
        for number, wavelength in enumerate((415, 500, 615, 673, 870), 1):
            for fit in (fit for fit in arm["fits"] if fit["wavelength_nm"] == wavelength):
                rows = (mass >= 2) & (mass <= 6) & ((azimuth < 180) == (fit["half"] == "am"))
                beam = file[f"direct_normal_narrowband_filter{number}"][:][rows]
                slope, level = np.polyfit(mass[rows], np.log(beam), 1)
                assert fit["accepted"] is True
                assert fit["intercept"] == pytest.approx(np.exp(level), rel=0.006)
                assert fit["optical_depth"] == pytest.approx(-slope, abs=0.002)
                assert fit["intercept_1au"] / fit["intercept"] == pytest.approx(0.9985**2, abs=5e-4)


def test_the_report_says_why_a_fit_is_refused(tmp_path):
    text = printed_and_plotted(tmp_path, "langley", data_file(ARM_DAY))
    assert "refused: a band of water vapour" in text and "refused: residual scatter" in text


@pytest.mark.parametrize("place", [(36.6, -97.5), (-41.3, 174.8), (35.6, 140.1)])
def test_steady_days_give_the_constant_at_1_au_in_any_time_zone(tmp_path, place):
    result = langley(tmp_path, season(5, place=place))
    halves = [(fit["date"], fit["half"]) for fit in result["fits"] if fit["channel"] == "500"]
    assert halves == [(f"2025-02-0{day}", half) for day in range(1, 6) for half in ("am", "pm")]
    for name in ("415", "500", "870"):
        assert by_channel(result)[name]["toa"] == pytest.approx(TOA[name], rel=0.001)
    assert by_channel(result)["940"]["toa"] is None and by_channel(result)["open"]["toa"] is None
    assert result["warnings"] == []


def test_clouds_are_screened_out_and_an_overcast_half_is_refused(tmp_path):
    table = season(1)
    beams, morning = table.columns[3:], table["azimuth"] < 180
    random = np.random.default_rng(3)
    cloud = np.where(morning & (table.index % 20 < 14), 1, random.uniform(0.05, 0.95, len(table)))
    table[beams] = table[beams].mul(cloud, axis=0)
    am, pm = (fit for fit in langley(tmp_path, table)["fits"] if fit["channel"] == "500")
    assert am["accepted"] and am["cloudy_points"] > 0.25 * am["points"]
    assert am["intercept_1au"] == pytest.approx(TOA["500"], rel=0.003)
    assert not pm["accepted"] and "points" in pm["reason"]


def test_drift_is_found_and_carried_to_the_channels_without_a_fit(tmp_path):
    table = season(40, every=9, drift=-0.05, haze=0.02)
    constants = by_channel(langley(tmp_path, table))
    visible = constants["870"]
    assert visible["drift_applied"] and visible["drift_uncertainty_pct_per_year"] < 1.5
    assert abs(visible["drift_pct_per_year"] + 5) < 2 * visible["drift_uncertainty_pct_per_year"]
    assert abs(visible["toa"] - TOA["870"]) < 2 * visible["toa_uncertainty"] < 0.02 * TOA["870"]
    for name in ("940", "open"):
        assert constants[name]["drift_from"] == "870"
        assert constants[name]["drift_pct_per_year"] == visible["drift_pct_per_year"]
    assert "drift taken from 870" in printed_and_plotted(tmp_path, "langley", tmp_path / "scans.csv")


def test_a_few_wild_days_move_neither_the_constant_nor_the_drift(tmp_path):
    table = season(20, every=4, haze=0.01)
    table.loc[table["time"] > "2025-04-12", "dni_500"] *= 0.7  # a soiled diffuser
    constant = by_channel(langley(tmp_path, table))["500"]
    assert constant["toa"] == pytest.approx(TOA["500"], rel=0.005) and not constant["drift_applied"]


def test_rows_by_wavelength_as_correct_writes_them(tmp_path):
    wide = season(1).drop(columns="dni_open")
    long = pd.wide_to_long(wide, "dni", "time", "wavelength_nm", sep="_").reset_index().assign(c_fwd=1.2)
    result = langley(tmp_path, long)
    assert result["fits"] == langley(tmp_path, wide)["fits"]
    assert "already corrected for forward scatter" in result["warnings"][0]


def test_flagged_scans_are_left_out_and_counted(tmp_path):
    table = season(1)
    table["flags"] = np.where(table["azimuth"] < 180, "late clock_untrusted", "")
    result = langley(tmp_path, table)
    assert {fit["half"] for fit in result["fits"]} == {"pm"}
    assert f"{(table['azimuth'] < 180).sum()} scans flagged clock_untrusted" in result["warnings"][0]


def test_data_that_cannot_give_a_constant(tmp_path):
    table = season(1)
    assert "air mass 2 to 6" in refusal("langley", save(tmp_path / "a.csv", table[table["zenith"] < 59]))
    assert "the sun's position" in refusal("langley", save(tmp_path / "b.csv", table.drop(columns="zenith")))
    short = run("langley", save(tmp_path / "c.csv", table[table["zenith"] < 70]))
    assert "span 0.9 air masses" in short.stdout and "No half-day was accepted" in short.stderr
