"""Averages against pandas, SciPy and the samples behind them."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import circmean

from shadowband.logs import archive
from support.logs import START, Pen, exported, refusal, seconds
from support.rig import small_station

PEN = Pen()


@pytest.mark.parametrize(
    ("minutes", "label"), [(1, "start"), (1, "end"), (7, "start"), (7, "end"), (60, "start")]
)
def test_statistics_equal_those_of_pandas_whatever_the_chunks(tmp_path, monkeypatch, minutes, label):
    monkeypatch.setattr(archive, "CHUNK_SCANS", 100)
    random = np.random.default_rng(minutes)
    pen = Pen(start="2026-06-22T23:00:00")
    frames = [
        pen.scan(at, ghi_500=random.uniform(0, 2) if random.random() > 0.2 else None)
        for at in range(0, 8000, 20)
        if not 2000 < at < 3000
    ]
    pen.write(tmp_path / "a.sbl", frames)
    scans, _ = exported(tmp_path, tmp_path)
    table, _ = exported(tmp_path, tmp_path, "--average", minutes, "--label", label)
    groups = scans["ghi_500"].groupby(
        (scans.index.ceil if label == "end" else scans.index.floor)(f"{minutes}min")
    )
    assert list(table.index) == list(groups.size().index)
    expected = {"": groups.mean(), "_std": groups.std(ddof=0), "_min": groups.min(), "_max": groups.max()}
    for ending, column in (expected | {"_count": groups.count()}).items():
        np.testing.assert_allclose(table[f"ghi_500{ending}"], column, atol=6e-8, rtol=0)
    assert list(table["scans"]) == list(groups.size())


@pytest.mark.parametrize(("label", "offset"), [("start", 0), ("middle", 30), ("end", 60)])
def test_an_interval_holds_its_start_unless_it_is_labelled_by_its_end(tmp_path, label, offset):
    PEN.write(tmp_path / "a.sbl", [PEN.scan(20 * n, battery_v=n) for n in range(5)])
    table, chatter = exported(tmp_path, tmp_path, "--average", 1, "--label", label, "--start", START)
    assert seconds(table) == [offset, offset + 60]
    assert list(table["battery_v"]) == ([2, 4] if label == "end" else [1, 3.5])
    assert list(table.iloc[0][["interval_start", "interval_end"]]) == [
        "2026-06-22T16:00:00Z",
        "2026-06-22T16:01:00Z",
    ]
    assert f"labelled by its {label}" in chatter


def test_a_flag_keeps_out_only_the_fields_that_it_spoils(tmp_path):
    rows = [((), 1.0), (["unreachable"], 4.0), (["late"], 2.0), *[(["unreachable"], 1.0)] * 3, ((), 1.0)]
    PEN.write(
        tmp_path / "a.sbl", [PEN.scan(20 * n, f, dni_500=v, ghi_500=v) for n, (f, v) in enumerate(rows)]
    )
    table, chatter = exported(tmp_path, tmp_path, "--average", 1)
    first = table.iloc[0]
    assert list(first[["dni_500", "dni_500_max", "dni_500_count"]]) == [1.5, 2, 2]
    assert list(first[["ghi_500_max", "ghi_500_count"]]) == [4, 3]
    assert table.iloc[1][["dni_500", "dni_500_std", "dni_500_min"]].isna().all()
    assert list(table["scans_spoiled"]) == [1, 3, 0]
    assert list(table["flags"]) == ["late unreachable", "unreachable", ""]
    assert "values of 4 scans out of the averages" in chatter


def test_angles_are_averaged_across_their_wrap(tmp_path):
    angles = [(358.0, 179.0), (359.5, -179.0), (1.6, -177.0)]
    PEN.write(tmp_path / "a.sbl", [PEN.scan(20 * n, azimuth=a, slant=s) for n, (a, s) in enumerate(angles)])
    row = exported(tmp_path, tmp_path, "--average", 1)[0].iloc[0]
    assert row["azimuth"] == pytest.approx(circmean([358, 359.5, 1.6], 360), abs=1e-3)
    assert row["azimuth_std"] == pytest.approx(np.std([-2, -0.5, 1.6]), abs=1e-4)
    assert list(row[["azimuth_min", "azimuth_max", "slant", "slant_min", "slant_max"]]) == [
        358,
        1.6,
        -179,
        179,
        -177,
    ]


def test_samples_within_scans_are_pooled(tmp_path):
    pen = Pen(small_station(pyranometer=[{"name": "psp", "input": "cs0/0-1", "sensitivity": 8.0}]))
    samples = np.random.default_rng(0).uniform(100, 900, (3, 10))
    frames = [
        pen.scan(20 * n, psp_ghi=s.mean(), psp_ghi_std=s.std(), psp_ghi_min=s.min(), psp_ghi_max=s.max())
        for n, s in enumerate(samples)
    ]
    pen.write(tmp_path / "a.sbl", frames)
    table, chatter = exported(tmp_path, tmp_path, "--average", 1)
    assert "psp_ghi cover the 20 s before each scan" in chatter
    names = ["psp_ghi", "psp_ghi_std", "psp_ghi_min", "psp_ghi_max"]
    expected = [samples.mean(), samples.std(), samples.min(), samples.max()]
    np.testing.assert_allclose(table[names].iloc[0], expected, atol=1e-3)
    assert not pd.Index((tmp_path / "out.csv").read_text().split("\n")[0].split(",")).has_duplicates


@pytest.mark.parametrize(
    "options", [("--average", 0), ("--average", 61), ("--average", 1.5), ("--label", "end")]
)
def test_other_intervals_are_refused(tmp_path, options):
    assert "--average" in refusal(tmp_path, PEN.write(tmp_path / "a.sbl", PEN.scans(2)), *options)
