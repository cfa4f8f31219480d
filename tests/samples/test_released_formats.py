"""Files as each release stored them. Add a folder for a new format; never change one that is here.

Each folder has a station file, the log that the firmware wrote from it in the simulated station, and the
CSV that `export --raw` made of that log. format-1-auto has a header with declarations, and passing clouds.
"""

import gzip
import json
from pathlib import Path

import pandas as pd
import pytest

from sbshared import logformat
from shadowband.logs.reader import read_log
from shadowband.logs.recompute import recompute
from support.rig import shadowband

SAMPLES = sorted(Path(__file__).parent.glob("format-*"))


@pytest.fixture(params=SAMPLES, ids=lambda folder: folder.name)
def sample(request, tmp_path):
    log = tmp_path / "sample.sbl"
    log.write_bytes(gzip.decompress((request.param / "log.sbl.gz").read_bytes()))
    return request.param, log


def exported(log, *options):
    result = shadowband("export", log, "-o", log.with_suffix(".csv"), "--raw", *options)
    assert result.exit_code == 0, result.output
    return pd.read_csv(log.with_suffix(".csv"))


def test_the_current_format_has_a_sample():
    assert f"format-{logformat.VERSION}" in [folder.name for folder in SAMPLES]


def test_the_log_opens_whole(sample):
    folder, log = sample
    expected = pd.read_csv(folder / "export.csv")
    pd.testing.assert_frame_equal(exported(log)[expected.columns], expected, check_exact=True)
    read = read_log(log)
    assert read.skipped == 0 and read.events[0].text.startswith("start: ")


def test_the_log_can_be_recomputed_from_its_own_header(sample):
    assert shadowband("crosscheck", sample[1]).exit_code == 0


def test_the_station_file_means_what_it_meant(sample):
    """It names no model, so its DNI follows the one that is shipped now."""
    folder, log = sample
    expected = pd.read_csv(folder / "export.csv")
    recomputed = exported(log, "--station", folder / "station.toml")
    columns = ["ghi_500", "head_c", "battery_v", "psp_ghi", "spn1_dhi", "stock_ghi"]
    for column in expected.columns.intersection(columns):
        assert recomputed[column].to_numpy() == pytest.approx(expected[column].to_numpy(), rel=5e-3), column
    assert recomputed["dni_870"].notna().all() and recomputed["noise_500"].isna().all()


def test_with_its_own_model_the_station_file_gives_the_stored_values(sample):
    folder, log = sample
    model = read_log(log).runs[0].description.station["band"]["model"]
    log.with_name("model.json").write_text(json.dumps(model), encoding="utf-8")
    text = (folder / "station.toml").read_text(encoding="utf-8")
    log.with_name("station.toml").write_text(text.replace("[band]", '[band]\nmodel = "model.json"'), "utf-8")
    expected = pd.read_csv(folder / "export.csv").filter(regex="^(dni|dhi|c_fwd)_")
    recomputed = exported(log, "--station", log.with_name("station.toml"))
    pd.testing.assert_frame_equal(recomputed[expected.columns], expected, rtol=5e-4, atol=2e-5)


def test_the_model_in_the_header_gives_the_stored_values_and_flags(sample):
    (stored,) = read_log(sample[1]).runs
    assert stored.description.station["band"]["model"]["format"] == 1
    fresh = recompute(stored)
    for name in ("dni_500", "dhi_500", "dni_870", "dhi_870", "c_fwd_500"):
        assert fresh.values[name] == pytest.approx(stored.values[name], rel=5e-4, abs=2e-5), name
    assert {name: list(raised) for name, raised in stored.flags.items()}.items() <= {
        name: list(raised) for name, raised in fresh.flags.items()
    }.items()
