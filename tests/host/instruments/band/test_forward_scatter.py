"""`correct --forward-scatter` on Mie skies that no model was fitted to, and on skies made by hand."""

import numpy as np
import pandas as pd
import pytest
import tomlkit

from shadowband.reference import gases
from shadowband.reference.sun import air_mass
from support.data import data_file
from support.tables import corrected, refusal, timed

ENGINES = pytest.mark.parametrize("engine", ["reference", "firmware"])
OUTER = ["side_-30", "side_-20", "side_+20", "side_+30"]


@pytest.fixture(scope="module")
def skies():
    return pd.read_csv(data_file("mie_skies.csv"))


@pytest.mark.parametrize("method", ["auto", "oceanic"])
def test_the_engines_agree(skies, tmp_path, method):
    exact, board = (
        corrected(tmp_path, skies[:1500], "--engine", engine, "--forward-scatter", method)
        for engine in ("reference", "firmware")
    )
    for name in ("dni", "dhi", "ghi"):
        allowed = np.maximum(5e-4 * exact[name], 2e-5 * exact["unshaded"])
        assert (abs(board[name] - exact[name]) <= allowed).all()
    assert board["aod"].to_numpy() == pytest.approx(exact["aod"].to_numpy(), abs=2e-4, nan_ok=True)
    assert list(board["flags"]) == list(exact["flags"])


@ENGINES
def test_the_hemispheres_mirror_each_other(skies, tmp_path, engine):
    here = skies[:100]
    there = here.assign(latitude=-here["latitude"], azimuth=(180 - here["azimuth"]) % 360)
    factors = [corrected(tmp_path, table, "--engine", engine)["c_fwd"].to_numpy() for table in (here, there)]
    assert factors[0].max() > 2
    assert factors[1] == pytest.approx(factors[0], rel=1e-3)


@ENGINES
def test_a_blank_outer_pair_leaves_the_inner_ones_to_work_with(skies, tmp_path, engine):
    table = skies[:10].copy()
    table.loc[6, "side_+20"] = np.nan
    out = corrected(tmp_path, table, "--engine", engine)
    inner = corrected(tmp_path, table.drop(columns=OUTER), "--engine", engine)
    assert list(out["c_fwd"][5:]) == pytest.approx(list(inner["c_fwd"][5:]))
    assert list(out["flags"]) == [""] * 6 + ["missing_reading"] + [""] * 3


def by_hand(aod, zenith=40.0, azimuth=120.0, hidden=0.015, wavelength=500, pressure=1013.25, step="1h"):
    """Scans whose beam follows Beer's law, under a sky of which the band hides the same at each position."""
    gas = gases.rayleigh_depth(wavelength, pressure) + gases.ozone_depth(wavelength)
    beam = (
        1.9
        * np.exp(-(np.array(aod, ndmin=1) + gas) * air_mass(np.array(zenith)))
        * np.cos(np.radians(zenith))
    )
    total = beam + 0.3
    readings = {
        "unshaded": total,
        "side_-10": total - hidden,
        "shaded": 0.3 - hidden,
        "side_+10": total - hidden,
    }
    place = {"latitude": 35.6, "longitude": 140.1, "zenith": zenith, "azimuth": azimuth}
    return timed(
        place | {"pressure_hpa": pressure, "wavelength_nm": wavelength, "toa": 1.9} | readings, step=step
    )


@ENGINES
@pytest.mark.parametrize(
    ("wavelength", "pressure", "zenith"), [(415, 680, 20), (615, 1030, 78), (870, 900, 55)]
)
def test_aod_is_what_is_left_after_air_and_ozone(tmp_path, engine, wavelength, pressure, zenith):
    table = by_hand([0.02, 0.4], zenith, wavelength=wavelength, pressure=pressure)
    out = corrected(tmp_path, table, "--engine", engine, "--forward-scatter", "none")
    assert list(out["aod"]) == pytest.approx([0.02, 0.4], abs=1e-4)


def test_there_is_no_aod_without_a_toa_or_in_a_gas_band(tmp_path):
    assert corrected(tmp_path, by_hand(0.2, wavelength=940))["aod"].isna().all()
    out = corrected(tmp_path, by_hand(0.2).drop(columns="toa"))
    assert out["aod"].isna().all() and (out["c_fwd"] == 1).all()
    assert "line 2: toa is -1" in refusal(tmp_path, by_hand(0.2).assign(toa=-1))


@ENGINES
@pytest.mark.parametrize(
    ("method", "published"),
    [
        ("tropospheric", [1.172, 1.144]),
        ("rural", [1.186, 1.157]),
        ("urban", [1.253, 1.226]),
        ("oceanic", [1.307, 1.26]),
    ],
)
def test_the_type_tables_give_the_papers_daily_means(tmp_path, engine, method, published):
    for aod, expected in zip([0.5, 1.0], published, strict=True):
        day = pd.date_range("2016-06-21T21:15Z", periods=44, freq="15min")
        sun = corrected(tmp_path, by_hand([aod] * 44).assign(time=day).drop(columns=["zenith", "azimuth"]))
        table = by_hand(aod, sun["zenith"].to_numpy(), sun["azimuth"].to_numpy(), hidden=0.004)
        out = corrected(tmp_path, table, "--engine", engine, "--forward-scatter", method)
        assert out["c_fwd"].mean() == pytest.approx(expected, abs=0.02)


@ENGINES
@pytest.mark.parametrize("method", ["auto", "oceanic"])
def test_no_beam_is_invented_under_overcast(tmp_path, engine, method):
    """The sides misjudge the hidden sky by up to a fifth, which C_fwd = 1 makes a beam of either sign."""
    table = by_hand([50.0] * 9)
    table["shaded"] -= np.linspace(-0.003, 0.003, 9)
    out = corrected(tmp_path, table, "--engine", engine, "--forward-scatter", method)
    assert list(out["dni"]) == pytest.approx([0] * 9, abs=1e-5)
    assert list(out["dhi"]) == pytest.approx([0.3] * 9, abs=1e-5)
    assert set(out["flags"]) == {"cloud c_fwd_fallback"}
    assert out["c_fwd"].between(0.799, 1.25).all() and out["aod"].isna().all()


@ENGINES
def test_an_unsteady_beam_is_cloud_but_another_site_is_not(tmp_path, engine):
    table = by_hand([0.2, 0.203, 0.2, 0.26, 0.2, 0.2, 0.2], step="20s")
    options = "--engine", engine, "--forward-scatter", "oceanic"
    out = corrected(tmp_path, table[::-1], *options)[::-1]
    assert list(out["flags"]) == [""] * 3 + ["cloud c_fwd_fallback"] * 3 + [""]
    assert list(out["c_fwd"] > 1.25) == [True] * 3 + [False] * 3 + [True]
    table.loc[3, "longitude"] += 1
    assert set(corrected(tmp_path, table, *options)["flags"]) == {""}


@ENGINES
@pytest.mark.parametrize(
    "change",
    [{"zenith": 84.0, "azimuth": 130.0}, {"toa": 1.0}, {"wavelength_nm": 2200}],
    ids=["low sun", "wrong toa", "other wavelength"],
)
def test_outside_its_fit_auto_falls_back_and_says_so(tmp_path, engine, change):
    table = by_hand(0.05, change.get("zenith", 40.0)).assign(**change)
    out = corrected(tmp_path, table, "--engine", engine, "--forward-scatter", "auto")
    assert "c_fwd_fallback" in out["flags"][0] and 1 <= out["c_fwd"][0] <= 1.25


def test_a_band_that_no_model_fits_gets_only_the_fallback(skies, tmp_path):
    channel = {"wavelength_nm": 500, "input": "0x48/0", "mv_per_unit": 700}
    keys = {"site": {"latitude": 36, "longitude": 0}, "band": {"width_mm": 12}, "channel": [channel]}
    (tmp_path / "station.toml").write_text(tomlkit.dumps(keys))
    out = corrected(tmp_path, skies[:50], "--station", tmp_path / "station.toml")
    assert out["flags"].str.contains("c_fwd_fallback").all() and out["c_fwd"].max() == 1.25
