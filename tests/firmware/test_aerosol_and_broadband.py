"""The forward-scatter correction, AOD and broadband sums, from the firmware on the simulated station."""

import numpy as np
import pytest

from sbshared import broadband
from sbshared.fixed import LIMIT, MISSING
from shadowband.errors import ShadowbandError
from shadowband.instruments.band import correction
from shadowband.logs import recompute
from shadowband.sim import aureole
from support.rig import simulate, small_station
from support.wasm import assert_same_without_allocating

TOA = {415: 1.73, 500: 1.93, 673: 1.52, 870: 0.96, 940: 0.84}
SILICON = [{"name": "si", "input": "0x48/0", "mv_per_unit": 1.5, "dark_mv": 5}]


def calibrated(**sections):
    channels = [
        {
            "wavelength_nm": nm,
            "toa": toa,
            "input": f"0x{0x48 + n // 4:x}/{n % 4}",
            "mv_per_unit": 800,
            "dark_mv": 5,
        }
        for n, (nm, toa) in enumerate(TOA.items())
    ]
    return small_station(**{"channel": channels, "head": None, "battery": None} | sections)


def against_truth(outcome, name):
    return outcome.data[name] / outcome.truth[name].reindex(outcome.data.index) - 1


@pytest.fixture(scope="module")
def morning(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("morning"), calibrated(), 200)


def test_auto_is_the_default_once_there_is_a_toa(morning, tmp_path):
    plain = simulate(tmp_path, calibrated(band={"forward_scatter": "none"}), 200)
    for nm in TOA:
        assert (against_truth(plain, f"dni_{nm}") > 0.008).all()
        assert (against_truth(morning, f"dni_{nm}").abs() < against_truth(plain, f"dni_{nm}") / 3).all()
    assert morning.data["aod_500"].to_numpy() == pytest.approx(aureole.AOD_500, abs=0.006)
    assert morning.data["angstrom"].to_numpy() == pytest.approx(aureole.ANGSTROM, abs=0.03)
    assert "aod_940" not in morning.data and not morning.flagged("c_fwd_fallback").any()
    assert small_station().sections["band"].forward_scatter == "none"


def test_the_uncorrected_values_can_be_recovered(morning):
    (run,) = morning.runs
    again = recompute.recompute(run, calibrated(band={"forward_scatter": "none"})).values
    raw = {name: run.values[f"raw_{name}_500"] for name in ("west10", "east10", "shaded")}
    beam = ((raw["west10"] + raw["east10"]) / 2 - raw["shaded"]) / 16 / 800
    assert again["dni_500"] == pytest.approx(beam / np.cos(np.radians(again["zenith"])))


def test_a_log_is_recomputed_by_its_own_copy_of_the_model(morning, monkeypatch):
    monkeypatch.setattr(correction, "shipped_models", list)
    monkeypatch.setattr(recompute, "_stations", {})
    check = morning.crosscheck()
    assert check.passed
    assert all(check.fields[name].compared == 10 for name in ("c_fwd_940", "aod_870", "angstrom"))


def test_overcast_has_no_beam(tmp_path):
    outcome = simulate(tmp_path, calibrated(), 100, weather="overcast")
    assert outcome.flagged("cloud").all() and outcome.flagged("c_fwd_fallback").all()
    assert outcome.data["dni_500"].abs().max() < 1e-5 and outcome.data["aod_500"].isna().all()
    assert outcome.crosscheck().passed


def test_passing_clouds_are_flagged(tmp_path):
    outcome = simulate(tmp_path, calibrated(), 3000, start="2026-06-22T20:10:00", weather="clouds")
    cloud = outcome.truth["cloud"].reindex(outcome.data.index)
    thick, clear = cloud > 0.1, cloud.rolling(7, center=True, min_periods=1).max() == 0
    assert thick.sum() > 10 and clear.sum() > 10
    assert outcome.flagged("cloud")[thick].all() and not outcome.flagged("cloud")[clear].any()
    assert outcome.crosscheck().passed


def test_broadband_is_the_sum_of_its_channels(tmp_path):
    tables = {
        "ghi": {"channels": ["415", "673", "940"], "coefficients": [150.0, 390.0, 230.0], "offset": 2.5},
        "dni": {"channels": [500, 870], "coefficients": [-40.0, 1000.0]},
        "dhi": {"channels": ["415"], "coefficients": [400.0], "offset": -1.0},
    }
    outcome = simulate(tmp_path, calibrated(broadband=tables), 100)
    data = outcome.data
    for name, table in tables.items():
        parts = data[[f"{name}_{label}" for label in table["channels"]]]
        assert list(data[name]) == pytest.approx(
            list(parts @ table["coefficients"] + table.get("offset", 0)), abs=0.004
        )
    assert outcome.crosscheck().passed


@pytest.mark.parametrize(
    ("start", "offset"),
    [("2026-06-22T16:00:00", 3), ("2026-06-22T11:05:00", 3), ("2026-06-22T06:00:00", 0)],
    ids=["day", "low sun", "night"],
)
def test_a_lone_silicon_cell_gets_its_diffuse_by_subtraction(tmp_path, start, offset):
    tables = {
        "ghi": {"channels": ["si"], "coefficients": [1.0], "offset": 3.0},
        "dni": {"channels": ["si"], "coefficients": [1.03]},
    }
    outcome = simulate(tmp_path, calibrated(channel=SILICON, broadband=tables), 100, start=start)
    data = outcome.data
    expected = data["ghi_si"] + offset - 1.03 * (data["ghi_si"] - data["dhi_si"])
    assert list(data["dhi"]) == pytest.approx(list(expected), abs=0.004)
    assert outcome.crosscheck().passed


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"channels": ["501"], "coefficients": [1.0]}, "the station's channels: 415, 500"),
        ({"channels": ["500", "870"], "coefficients": [1.0]}, "one coefficient for each"),
        ({"channels": ["500"], "coefficients": [1e9]}, "in size for channel 500"),
    ],
)
def test_a_bad_regression_is_refused(table, message):
    with pytest.raises(ShadowbandError, match=message):
        calibrated(broadband={"ghi": table})


def test_broadband_sums_never_allocate_on_32_bits():
    extremes = (-LIMIT, 1 - 2**26, 0, 2**26 - 1, LIMIT, MISSING)
    cases = [[dni, dhi, ghi] for dni in extremes for dhi in extremes for ghi in extremes]
    setup = """
from sbshared import broadband
sums = broadband.Regression({"terms": [[0, 1 << 27, 27]] * 6, "offset_mw": 1000000})
out = array("i", [0, 0])
def prepare(case): return array("i", case)
def compute(values):
    out[0] = broadband.regress(sums, values, 1 << 28)
    out[1] = broadband.by_subtraction(out[0], sums, values, 1 << 28)
    return out
"""
    found = {value for result in assert_same_without_allocating(setup, cases) for value in result}
    assert {MISSING, broadband.TOO_LARGE, 6 * (2**26 - 1) + 1000000} <= found
