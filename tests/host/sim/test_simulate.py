"""`shadowband simulate`, as a user runs it."""

import json

import numpy as np
import pandas as pd
import pytest

from shadowband.errors import ShadowbandError
from shadowband.formats.arm import read_mfrsr
from shadowband.sim import run
from shadowband.sim.faults import known_faults
from shadowband.sim.imperfections import IDEAL, SIZES, size_text, spelling
from shadowband.sim.outputs import write_truth
from shadowband.sim.scenarios import replayed_day
from support.data import ARM_DAY, ROOT, data_file
from support.rig import micropython, scenario, shadowband

TWO_CHIPS = ROOT / "tests" / "cases" / "two_chips.toml"
SHORT = ("--days", 0.003, "--start", "2026-06-22T01:00:00")


def read_scans(folder):
    return pd.read_csv(folder / "scans.csv", index_col="time", parse_dates=True)


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    micropython()
    out = tmp_path_factory.mktemp("replay")
    result = shadowband("simulate", "--replay", data_file(ARM_DAY), "--forward-scatter", "none", "--out", out)
    assert result.exit_code == 0, result.output
    return out, result.stdout


@pytest.mark.parametrize("component", ["dni", "dhi"])
@pytest.mark.parametrize("wavelength", [415, 500, 615, 673, 870])
def test_the_replay_gives_back_arms_irradiance(replayed, component, wavelength):
    arm, _ = read_mfrsr(data_file(ARM_DAY))
    fault = (arm.index >= "2021-03-29 18:14:20Z") & (arm.index <= "2021-03-29 18:18:20Z")
    column = f"{component}_{wavelength}"
    expected = arm[column][(arm["zenith"] < 70) & ~fault]
    error = (read_scans(replayed[0])[column].reindex(expected.index) / expected - 1).abs()
    print(f"{column}: median {error.median():.3%}, 99th percentile {error.quantile(0.99):.3%}")
    assert len(error) > 1500 and error.notna().all()
    assert error.median() <= 0.002
    assert (error <= 0.01).mean() >= 0.99


def test_the_replay_has_every_scan_and_passes_its_cross_check(replayed):
    out, summary = replayed
    assert len(read_scans(out)) == 4320
    assert "days with no sun" in summary and "years on 8 GB" in summary
    assert "MicroPython" in summary and "agree with the float reference" in summary
    assert sorted(path.name[:15] for path in (out / "card" / "log" / "0000").iterdir()) == [
        "20210329-000001",
        "20210330-000002",
    ]
    assert (out / "report.html").stat().st_size > 10000
    assert shadowband("crosscheck", out / "card").exit_code == 0


def test_without_micropython_it_runs_on_cpython_and_says_so(tmp_path, monkeypatch):
    micropython()
    quiet = [f"--imperfection={name}=0" for name in ("noise", "flicker")]  # the two have other random numbers
    assert shadowband("simulate", *SHORT, *quiet, "--out", tmp_path / "native").exit_code == 0
    monkeypatch.setattr("shadowband.sim.run.find_micropython", lambda: None)
    result = shadowband("simulate", *SHORT, *quiet, "--out", tmp_path / "plain")
    assert result.exit_code == 0 and "on CPython" in result.stderr
    native, plain = read_scans(tmp_path / "native"), read_scans(tmp_path / "plain")
    assert list(plain.index) == list(native.index) and len(plain) == 13
    assert np.allclose(plain["dni_500"], native["dni_500"], rtol=2e-3)


def test_a_fault_from_the_command_line(tmp_path):
    result = shadowband(
        "simulate", *SHORT, "--fault", "card-missing", "--fault", "hang@2m", "--out", tmp_path
    )
    assert "card_fault" in result.stdout and "watchdog 1" in result.stdout
    assert len(read_scans(tmp_path)) >= 11
    listed = shadowband("simulate", "--list-faults").stdout
    assert all(name in listed for name in known_faults())


def test_the_instrument_is_realistic_unless_told_and_a_seed_repeats_a_run(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "shadowband.report.page.write_report", lambda path, archive: path.touch()
    )  # it is slow
    noon = ("--days", 0.003, "--start", "2026-06-22T16:00:00")

    def ghi(*options):
        result = shadowband("simulate", *noon, "--station", TWO_CHIPS, *options, "--out", tmp_path)
        truth = pd.read_csv(tmp_path / "truth.csv", index_col="time", parse_dates=True)
        scans = read_scans(tmp_path)
        assert truth.index.equals(scans.index)
        true = truth["dhi_500"] + truth["dni_500"] * np.cos(np.radians(scans["zenith"]))
        return scans["ghi_500"] / true - 1, result.stdout

    (first, summary), (again, _), (other, _) = ghi(), ghi("--seed", 1), ghi("--seed", 2)
    assert "realistic, seed 1" in summary and first.equals(again) and not first.equals(other)
    dim, summary = ghi("--instrument", "ideal", "--imperfection", "calibration=20")
    assert "ideal, calibration=20, seed 1" in summary
    assert 0.01 < abs(dim.mean()) < 0.2 and dim.std() < first.std() / 3


def test_the_imperfections_are_listed_and_in_the_manual():
    listed = shadowband("simulate", "--list-imperfections").stdout
    manual = (ROOT / "docs" / "simulation.md").read_text(encoding="utf-8")
    for name, size in SIZES.items():
        real, ideal = (size_text(value).replace("-", "−") for value in (size.realistic, getattr(IDEAL, name)))
        assert f"\n{spelling(name)} " in listed
        assert f"| `{spelling(name)}` | {real} | {ideal} |" in manual


def test_a_second_run_replaces_the_first_but_never_a_real_card(tmp_path):
    for start in ("2026-06-22T12:00:00", "2026-06-23T12:00:00"):
        assert (
            shadowband("simulate", "--days", 0.001, "--start", start, "--out", tmp_path / "a").exit_code == 0
        )
    assert [path.name[:15] for path in (tmp_path / "a").rglob("*.sbl")] == ["20260623-000001"]
    (tmp_path / "b" / "card").mkdir(parents=True)
    (tmp_path / "b" / "card" / "real.sbl").write_bytes(b"data")
    result = shadowband("simulate", *SHORT, "--out", tmp_path / "b")
    assert result.exit_code == 1 and "not from a simulation" in result.stderr
    assert (tmp_path / "b" / "card" / "real.sbl").read_bytes() == b"data"


def test_the_start_is_spelled_as_for_export(tmp_path):
    result = shadowband("simulate", "--days", 0.001, "--start", "2026-06-22T06:00-06:00", "--out", tmp_path)
    assert "from 2026-06-22T12:00:00Z" in result.stdout


def test_forward_scatter_needs_a_band(tmp_path):
    station = tmp_path / "station.toml"
    station.write_text("[site]\nlatitude = 0\nlongitude = 0\n[spn1_serial]\n")
    result = shadowband("simulate", "--station", station, "--forward-scatter", "auto", "--out", tmp_path)
    assert result.exit_code == 1 and "has no band" in result.stderr


def test_an_error_in_the_simulated_station_is_shown(tmp_path):
    spec = run.prepare(scenario(seconds=20), tmp_path, True) | {"parts": [{"kind": "absent"}]}
    with pytest.raises(ShadowbandError, match="absent"):
        run.finish(run.launch(spec, micropython()), spec)


def test_a_run_does_not_outlive_its_launcher(tmp_path):
    spec = run.prepare(scenario(seconds=10 * 86400), tmp_path, True)
    with run.launch(spec, micropython()) as process:
        process.stdout.readline()
    assert json.loads((tmp_path / "result.json").read_text())["elapsed_us"] < 86400e6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--fault", "card-mising"], "Did you mean card-missing?"),
        (["--fault", "battery"], "takes a number"),
        (["--fault", "hang=3"], "takes no value"),
        (["--fault", "hang@5"], "Write it like"),
        (["--fault", "card-missing@2h-1h"], "ends before it starts"),
        (["--fault", "chip-dead=0x99"], "no such chip or input"),
        (["--imperfection", "humm=3"], "Did you mean hum?"),
        (["--imperfection", "hum"], "takes a number from 0 to 3000"),
        (["--imperfection", "mains=0"], "takes a number from 10 to 500"),
        (["--imperfection", "noise=nan"], "takes a number"),
        (["--forward-scatter", "dusty"], "Allowed"),
        (["--station", "absent.toml"], "Cannot read absent.toml"),
        (["--replay", __file__], "not a netCDF file"),
        (["--days", "0"], "--days"),
        (["--days", "nan"], "--days"),
    ],
)
def test_bad_arguments_are_named(tmp_path, arguments, message):
    result = shadowband("simulate", "--out", tmp_path / "out", *arguments)
    assert result.exit_code != 0 and message in result.stderr
    assert not (tmp_path / "out").exists()


def test_a_replay_s_truth_claims_no_optical_depth(tmp_path):
    write_truth(replayed_day(data_file(ARM_DAY), None, 0.01), tmp_path)
    truth = pd.read_csv(tmp_path / "truth.csv")
    assert "dni_500" in truth and truth.filter(like="aod").columns.empty
