"""`export --uncertainty`: what each source adds, what cancels, what averages down, and what is said of it."""

import gzip
from dataclasses import replace

import netCDF4
import numpy as np
import pandas as pd
import pytest
import tomlkit
from scipy.stats import norm

import shadowband as package
from shadowband.formats.table import read_table
from shadowband.logs import archive
from shadowband.logs.archive import Archive, Selection
from shadowband.logs.recompute import recompute
from shadowband.record.budget import Budget
from shadowband.reference import sun
from shadowband.sim.imperfections import Imperfections
from shadowband.station.model import Station
from support import thermopiles
from support.data import ROOT
from support.logs import Pen, exported, refusal
from support.rig import shadowband, simulate, small_station

CHANNELS = [
    {"wavelength_nm": 500, "input": "0x48/0", "mv_per_unit": 700, "dark_mv": 5, "toa": 1.93},
    {"wavelength_nm": 870, "input": "0x49/0", "mv_per_unit": 1200, "dark_mv": 5, "toa": 0.96},
]
SUM = {"channels": [500, 870], "coefficients": [300.0, 500.0]}
STATION = small_station(channel=CHANNELS, broadband={"ghi": SUM, "dni": SUM}, band={"sides": [10, 20]})
PSP = {"name": "psp", "input": "cs0/0-1", "sensitivity": 8.0}
STATED = {"calibration_u95_pct": 3, "cosine_u95_pct": 0}


@pytest.fixture(scope="module")
def card(tmp_path_factory):
    errors = Imperfections(noise=20)
    return simulate(tmp_path_factory.mktemp("run"), STATION, 1200, imperfections=errors).folder / "card"


def restated(channel=None, **sections):
    keys = STATION.keys | {"channel": [keys | (channel or {}) for keys in CHANNELS]}
    return Station(keys | {name: keys[name] | more for name, more in sections.items()})


def assessed(card, station):
    logs = Archive([card], Selection(station=station))
    (scans,) = logs.chunks(uncertainty=logs.uncertainty())
    return scans


def as_file(folder, station):
    (folder / "new.toml").write_text(tomlkit.dumps(station.keys))
    return folder / "new.toml"


@pytest.mark.parametrize("bias", [0, 0.2, -1, 3, 40])
def test_an_interval_with_a_known_bias_holds_95_percent(bias):
    parts = {"noise": np.array([3.0]), "method": np.array([-4.0]), "bias": np.array([bias])}
    (half,), error = Budget(parts).u95, norm(bias, 5 / norm.ppf(0.975))
    assert error.cdf(half) - error.cdf(-half) == pytest.approx(0.95, abs=2e-4)


def test_the_option_adds_columns_and_changes_none(card, tmp_path):
    plain, _ = exported(tmp_path, card)
    table, _ = exported(tmp_path, card, "--uncertainty")
    pd.testing.assert_frame_equal(table[plain.columns], plain)
    results = [f"{name}{label}" for name in ("dni", "dhi", "ghi") for label in ("", "_500", "_870")]
    added = [f"{name}_u95" for name in (*results, "aod_500", "aod_870")]
    twins = [f"{name}_uncorrected" for name in results[:3]]
    assert set(table) - set(plain) == {*added, *twins} and (table[added] > 0).all(axis=None)

    none = as_file(tmp_path, restated(band={"forward_scatter": "none"}))
    by_none, _ = exported(tmp_path, card, "--station", none)
    np.testing.assert_allclose(table[twins], by_none[results[:3]], rtol=1e-5)
    assert table["dni_500_uncorrected"].mean() > 1.005 * table["dni_500"].mean()


def test_calibration_drops_out_of_an_optical_depth_only_with_a_langley_toa(card):
    stated = {"calibration_u95_pct": 4, "toa_u95_pct": 1}
    bare = assessed(card, restated())
    mass = sun.air_mass(bare.values["zenith"])
    for langley, percent in ((True, 1), (False, np.hypot(4, 1))):
        scans = assessed(card, restated(stated | {"toa_from_langley": langley}))
        for name, added in (("aod_500", percent / 100 / mass), ("dni_500", 0.04 * scans.values["dni_500"])):
            np.testing.assert_allclose(scans.budgets[name].u95, np.hypot(bare.budgets[name].u95, added), 2e-3)


def test_pressure_and_ozone_widen_the_optical_depth(card):
    air = assessed(card, restated(site={"pressure_u95_hpa": 20, "ozone_u95_du": 100})).budgets["aod_500"]
    added = np.sqrt(air.parts["air"] ** 2 - assessed(card, restated()).budgets["aod_500"].parts["air"] ** 2)
    np.testing.assert_allclose(added, np.hypot(0.143 * 20 / 1013, 0.003), rtol=0.02)


def test_c_fwd_drops_out_of_ghi_and_the_cosine_does_not(card):
    scans = assessed(card, restated({"cosine_u95_pct": 2}, band={"forward_scatter": 3.0}))
    dni, dhi, ghi = (scans.budgets[f"{name}_500"] for name in ("dni", "dhi", "ghi"))
    assert (dhi.u95 > 0.05 * scans.values["dhi_500"]).all()
    assert not ghi.parts["method"].any() and not ghi.parts["bias"].any()
    mu = np.cos(np.radians(scans.values["zenith"]))
    np.testing.assert_allclose(dni.parts["cosine"], 0.01 / mu * scans.values["dni_500"])
    np.testing.assert_allclose(ghi.parts["cosine"], mu * dni.parts["cosine"] + 0.02 * scans.values["dhi_500"])


def test_a_broadband_sum_has_a_calibration_of_its_own(card):
    sums = {"ghi": SUM | {"calibration_u95_pct": 3}, "dni": SUM | {"calibration_u95_pct": 2}}
    scans = assessed(card, restated({"calibration_u95_pct": 10}, broadband=sums))
    values, parts = scans.values, {name: budget.parts for name, budget in scans.budgets.items()}
    blue, red, mu = parts["dni_500"], parts["dni_870"], np.cos(np.radians(values["zenith"]))
    np.testing.assert_allclose(parts["dni"]["calibration"], 0.02 * values["dni"])
    np.testing.assert_allclose(parts["dni"]["noise"], np.hypot(300 * blue["noise"], 500 * red["noise"]))
    np.testing.assert_allclose(parts["dni"]["method"], 300 * blue["method"] + 500 * red["method"])
    by_subtraction = np.hypot(0.03 * values["ghi"], 0.02 * values["dni"] * mu)
    np.testing.assert_allclose(parts["dhi"]["calibration"], by_subtraction)


def test_chunks_do_not_show(card, tmp_path, monkeypatch):
    whole, _ = exported(tmp_path, card, "--uncertainty")
    monkeypatch.setattr(archive, "CHUNK_SCANS", 25)
    pd.testing.assert_frame_equal(exported(tmp_path, card, "--uncertainty")[0], whole)


@pytest.mark.parametrize("average", [None, 5])
def test_every_format_holds_the_intervals_and_says_what_they_lack(card, tmp_path, average):
    options = ("--uncertainty", *(("--average", average, "--label", "end") if average else ()))
    table, chatter = exported(tmp_path, card, *options)
    assert "too narrow to publish" in chatter and "toa_u95_pct of 500, 870" in chatter
    for name in ("out.nc", "out.dat"):
        assert shadowband("export", card, "-o", tmp_path / name, *options).exit_code == 0
    with pytest.warns(UserWarning, match="too narrow"):
        data, metadata = package.read_logs(card, uncertainty=True, average=average, label="end")
    assert metadata["units"]["dni_500_u95"] == "W m-2 nm-1"
    with netCDF4.Dataset(tmp_path / "out.nc") as file:
        for name in ("dni_500_u95", "aod_870_u95", "dni_500_uncorrected"):
            for column in (file[name][:], data[name], read_table(tmp_path / "out.dat", []).numbers(name)):
                np.testing.assert_allclose(column, table[name], rtol=1e-12)
        linked = file["dni_500"].ancillary_variables.split()
        assert {"dni_500_u95", "dni_500_uncorrected"} <= set(linked) <= set(file.variables)
        assert "standard_name" not in file["ghi_u95"].ncattrs()
        assert "toa_u95_pct of 500" in file["aod_500_u95"].comment
        assert "toa_u95_pct" not in file["dni_500_u95"].comment and "too narrow" in file.comment


def pyranometer_log(folder, frames, start=0, **keys):
    pen = Pen(thermopiles.station(pyranometer=[PSP | keys]))
    steady = {
        "psp_ghi": 800,
        "ghi": 800,
        "psp_ghi_uncorrected": 800,
        "psp_ghi_std": 30,
        "raw_psp_samples": 10,
    }
    scans = [pen.scan(start + 20 * n, flags, **steady | values) for n, (flags, values) in enumerate(frames)]
    return pen.write(folder / f"{start}.sbl", scans)


def test_noise_averages_down_over_the_scans_used_and_the_rest_does_not(tmp_path):
    frames = [((), {})] * 4 + [(["clock_untrusted"], {"psp_ghi_std": 900}), ((), {"psp_ghi": None})]
    log = pyranometer_log(tmp_path, frames, offset_u95=5, **STATED)
    noise, lasting = 1.96 * 30 / 3, np.hypot(5, 24)
    table, chatter = exported(tmp_path, log, "--uncertainty")
    assert table["psp_ghi_u95"].iloc[0] == pytest.approx(np.hypot(noise, lasting), abs=1e-3)
    assert table["ghi_u95"].iloc[0] == table["psp_ghi_u95"].iloc[0] and np.isnan(table["psp_ghi_u95"].iloc[5])
    assert "too narrow" not in chatter
    table, _ = exported(tmp_path, log, "--uncertainty", "--average", 10)
    assert table["psp_ghi_u95"].item() == pytest.approx(np.hypot(noise / 2, lasting), abs=1e-3)


def test_a_correction_that_falls_back_widens_the_interval(tmp_path):
    calm = {"psp_ghi_std": 0, "psp_ghi_uncorrected": 791}
    frames = [(flags, calm) for flags in ((), ["psp_net_ir_fallback"], ["psp_uncorrected"])]
    table, _ = exported(tmp_path, pyranometer_log(tmp_path, frames, **thermopiles.CORRECTED), "--uncertainty")
    np.testing.assert_allclose(table["psp_ghi_u95"], [np.hypot(1, 1.6), np.hypot(2.2, 3), 15], atol=1e-3)


def test_each_period_has_its_own_instruments_and_statements(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "CHUNK_SCANS", 1)
    calm = [((), {"psp_ghi_std": 0})] * 3
    pyranometer_log(tmp_path, calm, offset_u95=0, **STATED)
    pyranometer_log(tmp_path, calm, 60, offset_u95=2)
    Pen().write(tmp_path / "band.sbl", Pen().scans(3, first=120))
    table, chatter = exported(tmp_path, tmp_path, "--uncertainty")
    np.testing.assert_allclose(table["psp_ghi_u95"], np.repeat([24, 2, np.nan], 3), atol=1e-3)
    assert table["dni_500_uncorrected"][:6].isna().all() and "calibration_u95_pct of" in chatter


def test_a_released_log_gets_intervals_with_the_noise_of_its_unshaded_readings(tmp_path):
    log = tmp_path / "old.sbl"
    log.write_bytes(gzip.decompress((ROOT / "tests/samples/format-1/log.sbl.gz").read_bytes()))
    table, _ = exported(tmp_path, log, "--uncertainty", "--raw")
    for name in ("dni_500", "dhi_870", "aod_500", "psp_ghi", "spn1_dni", "stock_dhi"):
        assert table[name].notna().any()
        pd.testing.assert_series_equal(table[f"{name}_u95"] > 0, table[name].notna(), check_names=False)
    logs = Archive([log])
    (scans,) = logs.chunks(uncertainty=logs.uncertainty())
    assert scans.description.station["band"]["model"]["format"] == 1
    bias = scans.budgets["dni_500"].parts["bias"] / scans.values["dni_500"]  # against today's `auto`
    assert 0 < np.nanmax(abs(bias)) < 0.02
    (channel,) = (keys for keys in scans.description.station["channel"] if keys["wavelength_nm"] == 500)
    counts = np.sqrt(np.mean((table["raw_after_500"] - table["raw_before_500"]) ** 2) / 2)
    one = counts * 1000 * channel["range_v"] / 32768 / channel["mv_per_unit"] / channel["sky_response"]
    assert counts > 0.3
    np.testing.assert_allclose(np.nanmax(scans.budgets["ghi_500"].parts["noise"]), 1.96 * one, rtol=0.3)


def test_a_name_that_is_taken_and_events_are_refused(tmp_path):
    cells = [{"name": name, "input": f"0x48/{n}", "mv_per_unit": 1} for n, name in enumerate(("a", "a_u95"))]
    pen = Pen(small_station(channel=cells))
    log = pen.write(tmp_path / "a.sbl", pen.scans(2))
    assert "column dhi_a_u95 of their own" in refusal(tmp_path, log, "--uncertainty")
    assert "not with --events" in refusal(tmp_path, log, "--uncertainty", "--events")
    assert shadowband("report", log, "-o", tmp_path / "a.html").exit_code == 0
    assert "No intervals are shown" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_a_log_without_its_noise_is_recomputed_as_well_as_one_with_it(card):
    (scans,) = Archive([card]).chunks()
    old = replace(scans, values={k: v for k, v in scans.values.items() if not k.startswith("noise_")})
    told, untold = (np.diff(recompute(each, STATION).values["dhi_500"], 2).std() for each in (scans, old))
    assert untold < 1.2 * told
