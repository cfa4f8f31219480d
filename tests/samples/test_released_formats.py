"""Files as each release stored them. Add a folder for a new format; never change one that is here.

Each folder has a station file, the log that the firmware wrote from it in the simulated station, and the
CSV that `export --raw` made of that log.
"""

import gzip
from pathlib import Path

import pandas as pd
import pytest

from sbshared import logformat
from shadowband.logs.reader import read_log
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
    folder, log = sample
    expected = pd.read_csv(folder / "export.csv")
    recomputed = exported(log, "--station", folder / "station.toml")
    for column in ("ghi_500", "dni_870", "head_c", "battery_v", "psp_ghi", "spn1_dhi", "stock_ghi"):
        assert recomputed[column].to_numpy() == pytest.approx(expected[column].to_numpy(), rel=5e-3), column
