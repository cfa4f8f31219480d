"""CSV, TOA5, netCDF and the Python reader hold the same numbers, each in its own conventions."""

import csv
import json
import re
import subprocess
import sys

import netCDF4
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import shadowband as package
from shadowband.formats.table import read_table
from shadowband.logs import archive
from shadowband.logs.delimited import decimal_text
from support.data import ROOT
from support.logs import Pen, exported, refusal
from support.rig import shadowband, small_station

PEN = Pen()
NAME = '=HYPERLINK("x"), Ny-Ålesund <b>'
with_and_without_averages = pytest.mark.parametrize("options", [(), ("--average", 1, "--label", "end")])


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "CHUNK_SCANS", 3)
    pen = Pen(small_station(site={"name": NAME}))
    night = pen.scans(3, first=100, flags=["night", "late"], dni_500=None, dhi_500=-0.000002)
    return pen.write(tmp_path / "a.sbl", [pen.event(-1, "start"), *pen.scans(5, ghi_500=1.5), *night])


def written(log, name, *options):
    assert shadowband("export", log, "-o", log.with_name(name), *options).exit_code == 0
    return log.with_name(name)


def test_csv_has_the_useful_columns_first_and_reads_as_it_is(tmp_path, log):
    table, _ = exported(tmp_path, log)
    header, good, *_, night = (tmp_path / "out.csv").read_text().splitlines()
    assert header.startswith("time,zenith,azimuth,dni_500,dhi_500,ghi_500,dni_870,dhi_870,ghi_870,")
    assert header.endswith(",flags") and "raw_" not in header
    assert good.startswith("2026-06-22T16:00:00Z,") and good.endswith(",")
    assert ",,-0.000002," in night and night.endswith(",late night")
    assert str(table.index.tz) == "UTC" and set(map(str, table.dtypes[:-1])) == {"float64"}
    assert "raw_shaded_500" in exported(tmp_path, log, "--raw")[0]


@given(st.lists(st.floats(-1e18, 1e18) | st.floats(-9, 9) | st.just(np.nan), min_size=1), st.integers(1, 9))
def test_numbers_are_written_exactly_to_their_decimals(numbers, decimals):
    values = np.round(numbers, decimals)
    for value, cell in zip(values, decimal_text(values, decimals, b'"NAN"'), strict=True):
        text = cell.replace(b"\0", b"").decode()
        if np.isnan(value):
            assert text == '"NAN"'
        else:
            assert float(text) == pytest.approx(value, rel=1e-15, abs=0)
            assert (abs(values) > 1e6).any() or re.fullmatch(r"-?(0|[1-9]\d*)\.(0|\d*[1-9])", text)


@with_and_without_averages
def test_toa5_holds_the_same_values(tmp_path, log, options):
    table, _ = exported(tmp_path, log, *options)
    path = written(log, "out.dat", *options)
    with path.open(encoding="utf-8", newline="") as file:
        station, names, units, processing, *rows = csv.reader(file)
    assert (station[:2], len(station)) == (["TOA5", "'" + NAME], 8)
    assert path.read_bytes().count(b"\r\n") == 4 + len(rows) and b'"NAN"' in path.read_bytes()
    columns = dict(zip(names, zip(units, processing, strict=True), strict=True))
    assert (columns["TIMESTAMP"], columns["RECORD"]) == (("TS", ""), ("RN", ""))
    assert columns["ghi_500"] == ("W m-2 nm-1", "Avg" if options else "Smp")
    assert [int(row[1]) for row in rows] == list(range(len(table)))
    assert [pd.Timestamp(row[0], tz="UTC") for row in rows] == list(table.index)
    assert [row[-1] for row in rows] == list(table["flags"])
    again = read_table(path, ["time"])
    for name in table.select_dtypes("number"):
        np.testing.assert_allclose(again.numbers(name), table[name], rtol=1e-12)


def test_toa5_labels_an_interval_by_its_end_as_campbell_s_loggers_do(log):
    lines = written(log, "out.dat", "--average", 10).read_text(encoding="utf-8").splitlines()
    assert lines[0].endswith('"Avg10min_end"') and lines[5].startswith('"2026-06-22 16:10:00",1,')


@with_and_without_averages
def test_netcdf_holds_the_same_values_and_flags(tmp_path, log, options):
    table, _ = exported(tmp_path, log, *options)
    with netCDF4.Dataset(written(log, "out.nc", *options)) as file:
        times = netCDF4.num2date(file["time"][:], file["time"].units, only_use_cftime_datetimes=False)
        assert list(pd.DatetimeIndex(times, tz="UTC")) == list(table.index)
        for name in table.select_dtypes("number"):
            np.testing.assert_array_equal(np.ma.filled(file[name][:].astype(float), np.nan), table[name])
            assert file[name].units and file[name].long_name
        words = file.get_variables_by_attributes(flag_masks=lambda masks: masks is not None)
        pairs = [
            (w[:], *p)
            for w in words
            for p in zip(np.atleast_1d(w.flag_masks), w.flag_meanings.split(), strict=True)
        ]
        raised = [" ".join(name for word, mask, name in pairs if word[n] & mask) for n in range(len(table))]
        assert raised == list(table["flags"])


def test_netcdf_follows_cf_and_states_its_calibration(log):
    with netCDF4.Dataset(written(log, "out.nc", "--average", 2)) as file:
        assert (file.Conventions, str(file["station_name"][...]), file["latitude"][...]) == (
            "CF-1.8",
            NAME,
            36,
        )
        assert file["zenith"].standard_name == "solar_zenith_angle"
        assert (file["dni_500"].units, file["dni_500"].cell_methods) == ("W m-2 nm-1", "time: mean")
        assert file["dni_500_std"].cell_methods == "time: standard_deviation"
        assert {"flags_band", "flags_logger", "dni_500_count"} <= set(
            file["dni_500"].ancillary_variables.split()
        )
        np.testing.assert_array_equal(file[file["time"].bounds][:] - file["time"][0], [[0, 120], [120, 240]])
        for variable in file.variables.values():
            for key in {"coordinates", "ancillary_variables"}.intersection(variable.ncattrs()):
                assert set(variable.getncattr(key).split()) <= set(file.variables)
        (period,) = json.loads(file.calibration)
        assert (period["station"]["channel"][1]["mv_per_unit"], period["recomputed"]) == (1200, False)


def test_repeated_times_are_not_made_a_netcdf_coordinate(tmp_path):
    log = PEN.write(tmp_path / "a.sbl", [PEN.scan(0, battery_v=12), PEN.scan(0, battery_v=13)])
    with netCDF4.Dataset(written(log, "out.nc")) as file:
        assert (file["time"].dimensions, list(file["battery_v"][:])) == (("scan",), [12, 13])
        assert "time_repeated" in file.comment


def test_events_stay_text(tmp_path):
    texts = ['=cmd|"calc"', " @SUM(1)", "one, two\nthree", "-5 s", "plain"]
    log = PEN.write(tmp_path / "a.sbl", [PEN.event(at, text) for at, text in enumerate(texts)])
    table, _ = exported(tmp_path, log, "--events")
    assert list(table["event"]) == ['\'=cmd|"calc"', "' @SUM(1)", "one, two three", "'-5 s", "plain"]
    assert "--events writes a .csv" in refusal(tmp_path, log, "--events", output="out.nc")
    assert "5 events but no scans" in refusal(tmp_path, log)


def test_inputs_are_never_overwritten(tmp_path, log):
    before = log.read_bytes()
    (tmp_path / "link.csv").symlink_to(log)
    for command, output in (("export", "a.sbl"), ("export", "link.csv"), ("report", "a.sbl")):
        assert "also an input" in refusal(tmp_path, tmp_path, command=command, output=output)
    assert log.read_bytes() == before
    assert ".csv, .nc" in refusal(tmp_path, log, output="out.xlsx")
    assert "in .html" in refusal(tmp_path, log, command="report", output="out.sbl")
    assert "does not exist" in refusal(tmp_path, log, output="nowhere/out.csv")


@pytest.mark.parametrize("name", ["out.csv", "out.nc"])
def test_a_full_disk_leaves_the_earlier_output(tmp_path, name):
    resource = pytest.importorskip("resource")
    log = PEN.write(tmp_path / "a.sbl", PEN.scans(200))
    (tmp_path / name).write_text("earlier")
    result = subprocess.run(
        [sys.executable, "-B", "-m", "shadowband", "export", log, "-o", tmp_path / name],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)),
        capture_output=True,
        text=True,
    )
    assert result.returncode == 1 and "Cannot write" in result.stderr and "Traceback" not in result.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.sbl", name]
    assert (tmp_path / name).read_text() == "earlier"


@pytest.mark.parametrize("average", [None, 1])
def test_python_gets_the_same_table(tmp_path, log, average):
    table, _ = exported(tmp_path, log, *(("--average", average) if average else ()))
    data, metadata = package.read_logs(str(log), average=average)
    assert list(data.index) == list(table.index) and list(data) == list(table)
    for name in (*table.select_dtypes("number"), "flags"):
        np.testing.assert_array_equal(data[name], table[name])
    assert (metadata["name"], metadata["latitude"], metadata["units"]["battery_v"]) == (NAME, 36, "V")
    assert (metadata["interval_s"], list(metadata["events"]["event"])) == (60 if average else 20, ["start"])


def test_python_is_warned_of_damage_and_told_of_bad_arguments(log):
    log.write_bytes(log.read_bytes().rstrip(b"\0")[:-9])
    with pytest.warns(UserWarning, match="skipped 1 record"):
        data, metadata = package.read_logs([log], start="2026-06-22T18:01+02:00")
    assert (len(data), metadata["skipped"]) == (4, 1)
    for arguments in ({"average": 0}, {"average": "5min"}, {"label": "left"}, {"start": "soon"}):
        with pytest.raises(package.ShadowbandError):
            package.read_logs(log, **arguments)
    with pytest.raises(package.ShadowbandError, match="no log files"):
        package.read_logs([])


def listed(heading):
    section = (ROOT / "docs" / "python.md").read_text(encoding="utf-8").split(heading)[1].split("\n#")[0]
    cells = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
    return [name for cell in cells for name in re.findall(r"`(\w+)", cell)]


def test_the_documented_names_are_the_public_ones(log):
    assert sorted(listed("## Public names")) == sorted(package.__all__)
    assert all(callable(getattr(package, name)) for name in package.__all__)
    assert sorted(listed("### Metadata")) == sorted(package.read_logs(log)[1])


def test_importing_the_package_loads_no_library():
    code = "import shadowband, sys; sys.exit(bool({'numpy', 'pandas', 'pydantic'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
