"""Sides that are too bright, the band's reflection, and leaning on other scans, through `correct`."""

import gzip

import numpy as np
import pandas as pd
import pytest
import tomlkit

from shadowband.instruments.band.flags import FLAGS
from support.data import ROOT, data_file
from support.logs import exported
from support.rig import shadowband, small_station
from support.tables import corrected, noisy, repeated

ENGINES = pytest.mark.parametrize("engine", ["reference", "firmware"])
BRIGHT, NEGATIVE = (
    pd.read_csv(ROOT / "tests" / "cases" / f"{n}.csv") for n in ("bright_sides", "negative_dhi")
)
SIDES = ["side_-10", "side_+10"]
RAMP_PCT = {415: 0.2, 500: 0.5, 615: 1, 673: 1.5, 870: 2.5}


def raised(out, name):
    return out["flags"].map(lambda text: name in text.split())


def skies(name="mie"):
    return pd.read_csv(data_file(f"{name}_skies.csv"))


@ENGINES
@pytest.mark.parametrize("method", ["none", "1.2", "rural", "auto"])
def test_bright_sides_are_named_and_are_not_cloud(tmp_path, engine, method):
    out = corrected(
        tmp_path,
        pd.concat([BRIGHT, NEGATIVE.assign(latitude=41)]),
        "--engine",
        engine,
        "--forward-scatter",
        method,
    )
    assert list(raised(out, "sides_bright")) == [False] * 5 + [True] * 7
    assert not raised(out, "cloud").any() and out["c_fwd"][5:].between(1, 1.25).all()


def test_they_spoil_the_split_and_not_the_sum():
    (flag,) = (flag for flag in FLAGS if flag.name == "sides_bright")
    assert all(map(flag.spoils_field, ["dni_500", "dhi_500", "aod_500", "angstrom", "dni", "dhi"]))
    assert not any(map(flag.spoils_field, ["ghi_500", "ghi", "spn1_dni"]))


@ENGINES
def test_too_little_hidden_is_flagged_before_dhi_falls_below_the_shaded_reading(tmp_path, engine):
    table = repeated(BRIGHT[:1], 2, "5min").assign(**dict.fromkeys(SIDES, [1.355, 1.358]))
    out = corrected(tmp_path, table, "--engine", engine, "--forward-scatter", "none", "--noise", 0)
    assert list(out["flags"]) == ["", "sides_bright"]


@ENGINES
def test_a_low_dhi_of_any_other_cause_is_flagged_too(tmp_path, engine):
    """Noise, a changing sky, no beam at all, and a dark level that was set too high."""
    table = repeated(BRIGHT[4:5].drop(columns="toa"), 4, "5min")
    table[["unshaded", "side_-10", "shaded", "side_+10", "unshaded_after"]] = [
        [1, 1.001, 0.05, 1.001, 1],
        [0.9, 1.05, 0.05, 1.05, 1.1],
        [0.2, 0.21, 0.22, 0.21, 0.2],
        [1, 0.99, -0.02, 0.99, 1],
    ]
    out = corrected(tmp_path, table, "--engine", engine)
    assert raised(out, "dhi_low").all() and not raised(out, "sides_bright").any()


@ENGINES
def test_one_odd_channel_loses_only_its_own_split(tmp_path, engine):
    table = BRIGHT[:5].copy()
    table.loc[1, SIDES] = 1.7
    out = corrected(tmp_path, table, "--engine", engine)
    without = corrected(tmp_path, table.drop(1), "--engine", engine)
    assert list(raised(out, "sides_bright_channel")) == [False, True, False, False, False]
    assert not (raised(out, "sides_bright") | raised(out, "cloud")).any()
    assert out.loc[1, ["dni", "dhi", "aod"]].isna().all() and out["ghi"][1] == pytest.approx(1.64, rel=1e-5)
    assert list(out["dni"].drop(1)) == pytest.approx(list(without["dni"]), rel=1e-4)


def test_no_low_dhi_passes_on_skies_with_bright_sides(tmp_path):
    table = skies()
    sides = list(table.filter(like="side_"))
    table[sides] = table[sides].add(table["unshaded"] * table["wavelength_nm"].map(RAMP_PCT) / 100, axis=0)
    out = corrected(tmp_path, table, "--forward-scatter", "none")
    assert raised(out, "sides_bright")[out["dhi"] < out["shaded"]].all()
    assert raised(out, "sides_bright").mean() > 0.65


@pytest.mark.parametrize("name", ["mie", "low_sun"])
def test_noise_alone_is_not_bright_sides(tmp_path, name):
    out = corrected(tmp_path, noisy(skies(name), 0.3), "--forward-scatter", "none")
    assert out["flags"].str.contains("sides").mean() <= 0.002
    assert list(raised(out, "dhi_low")) == list(out["dhi"] < out["shaded"])


@ENGINES
def test_a_stated_reflection_comes_off(tmp_path, engine):
    table = skies()[:100]
    channels = [
        {
            "wavelength_nm": nm,
            "input": f"0x4{8 + n // 4}/{n % 4}",
            "mv_per_unit": 700,
            "reflection_pct": 2 * pct,
        }
        for n, (nm, pct) in enumerate(RAMP_PCT.items())
    ]
    station = tmp_path / "station.toml"
    station.write_text(tomlkit.dumps({"site": {"latitude": 36, "longitude": 0}, "channel": channels}))
    shiny = table.copy()
    for name in [*table.filter(like="side_"), "shaded"]:
        slant = table["true_slant"] + (0 if name == "shaded" else int(name[5:]))
        shiny[name] *= 1 + table["wavelength_nm"].map(RAMP_PCT) / 50 * np.cos(np.radians(slant)).clip(0) ** 2
    options = "--engine", engine, "--noise", 0
    wanted, unstated = (corrected(tmp_path, readings, *options) for readings in (table, shiny))
    out = corrected(tmp_path, shiny, *options, "--station", station)
    assert list(out["dni"]) == pytest.approx(list(wanted["dni"]), rel=5e-4)
    assert not raised(out, "sides_bright").any() and raised(unstated, "sides_bright").mean() > 0.5


@ENGINES
def test_a_steady_series_is_better_than_its_scans_apart(tmp_path, engine):
    chosen = skies().query("scan < 12 and scan != 4")
    errors = []
    for step in ("20s", "5min"):
        table = noisy(pd.concat([repeated(scan, 16, step) for _, scan in chosen.groupby("scan")]), 0.1)
        out = corrected(tmp_path, table, "--engine", engine, "--noise", 0.1)
        assert raised(out, "cloud").mean() <= 0.03
        ratios = pd.DataFrame({name: out[name] / out[f"true_{name}"] for name in ("dni", "dhi")})
        errors.append(ratios.groupby([out["scan"], out["wavelength_nm"]]).std().median())
    print(dict(errors[0] / errors[1]))
    assert (errors[0] < [0.9, 0.8] * errors[1]).all()


def test_the_engines_lean_alike_and_only_on_the_past_of_one_site(tmp_path):
    table = noisy(repeated(skies()[:5], 30), 0.2)
    table.loc[100:, "longitude"] += 1
    exact, board = (
        corrected(tmp_path, table, "--engine", e, "--noise", 0.2) for e in ("reference", "firmware")
    )
    for name in ("dni", "dhi", "ghi"):
        assert list(board[name]) == pytest.approx(list(exact[name]), rel=5e-4)
    for part in (slice(0, 50), slice(100, 150)):
        alone = corrected(tmp_path, table[part], "--noise", 0.2)
        assert list(alone["dni"]) == pytest.approx(list(exact["dni"][part]), rel=1e-9)
    assert corrected(tmp_path, table[50:55], "--noise", 0.2)["dni"][0] != pytest.approx(exact["dni"][50])


def test_a_log_from_before_the_check_still_agrees_and_gains_the_flag_when_recomputed(tmp_path):
    """The released arithmetic wrote it from sides 2 % too bright at 870 nm, and called that cloud."""
    log, station = tmp_path / "old.sbl", tmp_path / "station.toml"
    log.write_bytes(gzip.decompress((ROOT / "tests" / "cases" / "unchecked_sides.sbl.gz").read_bytes()))
    assert "20 scans: all 280 values agree" in shadowband("crosscheck", log).stdout
    channels = [channel | {"toa": 1.9} for channel in small_station().keys["channel"]]
    station.write_text(tomlkit.dumps(small_station(channel=channels, head=None, battery=None).keys))
    out, _ = exported(tmp_path, log, "--station", station)
    assert raised(out, "sides_bright")[2:].all() and not raised(out, "cloud")[2:].any()
