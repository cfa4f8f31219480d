"""`correct --noise`, the column `unshaded_after`, and the noise that a table shows by itself."""

import re

import numpy as np
import pandas as pd
import pytest

from shadowband.formats.table import read_table
from shadowband.instruments.band.tables import blocks, noise
from support.data import ROOT, data_file
from support.rig import shadowband
from support.tables import corrected, noisy, refusal, repeated, timed

ENGINES = pytest.mark.parametrize("engine", ["reference", "firmware"])
OUTER = ["side_-30", "side_-20", "side_+20", "side_+30"]
SCAN = pd.read_csv(ROOT / "tests" / "cases" / "bright_sides.csv")[:5]  # a clear sky, with sound sides


def found(folder, table):
    table.to_csv(folder / "in.csv", index=False)
    return noise.estimate(list(blocks.blocks(read_table(folder / "in.csv", ["time"]), False)))


@pytest.mark.parametrize(
    ("name", "part"),
    [
        ("mie", lambda table: table),
        ("mie", lambda table: table.drop(columns=OUTER)),
        ("mie", lambda table: table[table["wavelength_nm"] == 500]),
        ("low_sun", lambda table: table),
        ("low_sun", lambda table: table.drop(columns=OUTER)),
        ("spectral", lambda table: table[:2130]),
    ],
)
def test_it_is_found_though_each_scan_is_another_sky(tmp_path, name, part):
    table = part(pd.read_csv(data_file(f"{name}_skies.csv")))
    ideal, *others = (found(tmp_path, noisy(table, pct)) for pct in (0, 0.1, 0.3))
    print([f"{100 * estimate.share:.4f}" for estimate in (ideal, *others)])
    assert ideal.source and ideal.share < 1e-4
    assert [estimate.share for estimate in others] == pytest.approx([0.001, 0.003], rel=0.2)


def test_scans_in_steady_sun_show_it_despite_cloud_night_and_a_dead_channel(tmp_path):
    table, rng = noisy(repeated(SCAN[3:], 900), 0.2), np.random.default_rng(2)
    readings = ["unshaded", "side_-10", "shaded", "side_+10"]
    table.loc[400:799, readings] *= rng.uniform(0.4, 1, (400, 4))
    table.loc[1200:, ["zenith", "azimuth"]] = 100, 0
    dark = (table.index >= 1200) | (table["wavelength_nm"] == 673)
    table.loc[dark, readings] = rng.normal(0, 1e-4, (dark.sum(), 4))
    estimate = found(tmp_path, table)
    assert "between scans" in estimate.source and estimate.share == pytest.approx(0.002, rel=0.12)


def test_two_unshaded_readings_show_it_despite_a_drift(tmp_path):
    table = repeated(SCAN[:1], 400, "10min").assign(zenith=30, azimuth=180)
    copied = table.assign(unshaded_after=table["unshaded"])
    estimate = found(tmp_path, noisy(table.assign(unshaded_after=1.01 * table["unshaded"]), 0.3))
    assert "unshaded_after" in estimate.source and estimate.share == pytest.approx(0.003, rel=0.12)
    assert found(tmp_path, copied) == found(tmp_path, table) == noise.Noise(0.001, "")


def test_the_notice_says_what_was_found_or_assumed(tmp_path):
    def chatter(table, *options):
        table.to_csv(tmp_path / "in.csv", index=False)
        return shadowband("correct", tmp_path / "in.csv", "-o", tmp_path / "out.csv", *options).stderr

    said = re.search(r"noise of one reading is ([\d.]+) %", chatter(noisy(repeated(SCAN, 100), 0.3)))
    assert float(said[1]) == pytest.approx(0.3, rel=0.12)
    assert "0.1 % was assumed" in chatter(SCAN)
    assert "noise" not in chatter(SCAN, "--noise", 0).replace(str(tmp_path), "")
    thermopile = timed({"irradiance": [500.0], "net_ir": -80})
    assert "--noise applies only to a band" in chatter(thermopile, "--noise", 1, "--set", "net_ir_a=0.05")


@pytest.mark.parametrize("percent", ["-1", "11", "nan", "much"])
def test_a_noise_that_cannot_be_is_refused(tmp_path, percent):
    assert "--noise" in refusal(tmp_path, SCAN, "--noise", percent)


@ENGINES
@pytest.mark.parametrize("unit", [1e-4, 1e3])
def test_unshaded_after_cancels_a_drift_and_shows_a_change_in_any_unit(tmp_path, engine, unit):
    readings = {"unshaded": [0.995, 0.985, 1], "side_-10": 0.98, "shaded": 0.2, "side_+10": 0.98}
    readings["unshaded_after"] = [1.005, 1.015, np.nan]
    place = {"latitude": 36, "longitude": -90, "wavelength_nm": 500}
    table = timed(place | {name: unit * np.array(value) for name, value in readings.items()})
    out = corrected(tmp_path, table, "--engine", engine)
    assert list(out["dhi"]) == pytest.approx([0.22 * unit] * 3, rel=1e-4)
    assert list(out["flags"]) == ["", "sky_changed", "missing_reading"]


@ENGINES
def test_noise_is_not_cloud_but_a_thin_one_is(tmp_path, engine):
    """The beam is 40 % of the light, so 0.3 % of noise spans a depth of 0.01 in half of the triplets."""
    hazy = SCAN[:1].assign(shaded=0.75, unshaded_after=SCAN["unshaded"], zenith=20, azimuth=180)
    table = repeated(hazy, 330)
    table.loc[300::3, ["unshaded", "side_-10", "side_+10", "unshaded_after"]] -= 0.035  # a depth of 0.06
    options = noisy(table, 0.3), "--engine", engine, "--forward-scatter", "none", "--noise"
    told, untold = (corrected(tmp_path, *options, pct)["flags"].str.contains("cloud") for pct in (0.3, 0))
    print(told[:300].mean(), untold[:300].mean())
    assert told[:300].mean() <= 0.01 and untold[:300].mean() > 0.3 and told[300:].all()


@ENGINES
def test_noise_is_no_change_in_the_sky(tmp_path, engine):
    table = noisy(repeated(SCAN.assign(unshaded_after=SCAN["unshaded"]), 40), 1)
    table.loc[195, "unshaded_after"] *= 0.85
    changed = corrected(tmp_path, table, "--engine", engine, "--forward-scatter", "none")["flags"]
    assert list(changed.str.contains("sky_changed")) == [False] * 195 + [True] * 5
