import numpy as np
import pandas as pd
import pytest

from shadowband.sim.imperfections import INSTRUMENTS
from shadowband.sim.light import Light
from support.published import holds
from support.rig import scenario, shadowband, simulate
from support.thermopiles import HEAD, error, flagged_seconds, station

ON_ADS1220 = HEAD | {"inputs": [f"cs{2 * (n // 4)}/{n % 4}" for n in range(7)], "body": {"input": "cs2/3"}}
DARKS = [1.2, 2.6, 1.9, 1.0, 3.0, 2.2, 1.5]
RESULTS = ["spn1_ghi", "spn1_dhi", "spn1_dni", "spn1_sunshine_s"]


def run(tmp_path, planned, *arguments, **options):
    outcome = simulate(tmp_path, planned, *arguments, **options)
    assert outcome.crosscheck().passed, outcome.crosscheck().summary()
    return outcome


@pytest.mark.parametrize(
    "sections",
    [{"spn1": [HEAD | {"dark": DARKS}]}, {"spn1": [ON_ADS1220 | {"dark": DARKS}]}, {"spn1_serial": {}}],
    ids=["ADS1115", "ADS1220", "stock"],
)
@pytest.mark.parametrize("weather", ["clear", "overcast"])
def test_splits_the_light(tmp_path, sections, weather):
    outcome = run(tmp_path, station(**sections), 200, weather=weather)
    dark = 2.3 if "spn1_serial" in sections else 0  # a stock instrument's stays in its totals
    assert abs(error(outcome, "spn1_ghi") - dark).max() < 0.01 * outcome.truth["ghi"].max()
    assert abs(error(outcome, "spn1_dhi") - dark).max() < 0.015 * outcome.truth["dhi"].max()
    assert abs(error(outcome, "spn1_dni")).max() < 2
    assert (outcome.data["spn1_sunshine_s"] == (20 if weather == "clear" else 0)).all()
    assert "spn1_stray_letters" not in outcome.result["counts"]


@pytest.mark.parametrize("instrument", INSTRUMENTS)
def test_the_errors_of_a_clear_day(tmp_path, instrument):
    planned = station(
        logger={"interval_s": 120, "watchdog": False}, spn1=[HEAD | {"dark": DARKS, "sample_s": 30}]
    )
    errors = INSTRUMENTS[instrument]
    outcome = run(tmp_path, planned, 14 * 3600, start="2026-06-22T11:00:00", imperfections=errors)
    truth = outcome.truth.rolling(7).mean().reindex(outcome.data.index).query("zenith < 80")
    assert len(truth) > 350 and (outcome.data["flags"][truth.index] == "").all()
    for name in ("ghi", "dni", "dhi"):
        percent = 100 * (outcome.data[f"spn1_{name}"][truth.index] / truth[name] - 1)
        row = f"SPN1's {name.upper()}"
        assert holds("thermopiles.md", row, instrument.title(), percent.mean(), percent.abs().max())


@pytest.mark.parametrize("instrument", INSTRUMENTS)
def test_warming_at_20_degrees_an_hour_under_a_steady_19_watts(tmp_path, instrument):
    heads = {name: station(spn1=[HEAD | {"warming": value}]) for name, value in (("on", 0.3), ("off", 0.0))}
    rows = {"on": "The same with the default `warming`", "off": "SPN1 under a steady"}
    table = scenario(heads["on"], 4200, weather="overcast").light.table
    hours = (table.index - table.index[0]).total_seconds() / 3600
    light = Light(table.assign(ghi=19.0, dhi=19.0, dni=0.0, air_c=20 * np.maximum(hours - 1 / 6, 0)))
    for name, planned in heads.items():
        data = run(tmp_path, planned, 4200, light=light, imperfections=INSTRUMENTS[instrument]).data
        change = (data[RESULTS[:2]] - data[RESULTS[:2]][:25].mean()).abs()
        at_full_rate = change[data["spn1_warming"] > 19]
        assert len(at_full_rate) > 60 and data["spn1_warming"].iloc[-1] == pytest.approx(20, abs=0.2)
        assert holds("thermopiles.md", rows[name], instrument.title(), at_full_rate.mean(axis=None))
        # A rate over the last two minutes is a minute late, which shows while the rate itself changes.
        assert name == "off" or holds(
            "thermopiles.md", "The same at worst", instrument.title(), change.max(axis=None)
        )


def test_the_dark_offsets_are_learnt_at_midnight_and_kept(tmp_path):
    planned = station(spn1=[HEAD | {"sample_s": 10}])
    outcome = run(tmp_path, planned, 3600, ["power-cut@55m"], start="2026-06-22T06:15:00")
    unmeasured, data = outcome.flagged("spn1_dark_unmeasured"), outcome.data
    assert 130 < unmeasured.sum() < 150 and not unmeasured[-25:].any()
    assert (data["spn1_ghi"][unmeasured] > 3).all() and abs(data["spn1_ghi"][~unmeasured][:20]).max() < 0.2
    darks = data[[f"dark_spn1_tp{number}" for number in range(1, 8)]].iloc[-1]
    np.testing.assert_allclose(darks, DARKS, atol=0.05)
    assert data["spn1_dni"].isna().all() and not data["spn1_sunshine_s"].any()


def test_a_failed_body_thermistor_costs_only_the_warming_correction(tmp_path):
    outcome = run(tmp_path, station(spn1=[HEAD]), 300, ["thermistor-open=cs1/3@110s-150s"])
    assert flagged_seconds(outcome, "spn1_body_thermistor") == [120, 140, 160]
    assert flagged_seconds(outcome, "spn1_warming_unknown") == [0, 20, 120, 140, 160, 180, 200]
    assert outcome.data[RESULTS].notna().all(axis=None)


@pytest.mark.parametrize(("head", "chip"), [(HEAD, "0x4b"), (ON_ADS1220, "cs0")])
def test_a_dead_converter_leaves_no_values(tmp_path, head, chip):
    outcome = run(tmp_path, station(spn1=[head]), 300, [f"chip-dead={chip}@110s-150s"])
    assert flagged_seconds(outcome, "spn1_fault") == [120, 140, 160]
    assert all(outcome.data[column].isna().equals(outcome.flagged("spn1_fault")) for column in RESULTS)


def test_a_dead_detector_is_flagged(tmp_path):
    outcome = run(tmp_path, station(spn1=[HEAD]), 200, ["spn1-detector-dead=4@100s"])
    assert flagged_seconds(outcome, "spn1_dead_detector")[-4:] == [120, 140, 160, 180]
    assert not outcome.flagged("spn1_dead_detector")[:6].any()


def test_a_clipping_amplifier_leaves_no_values(tmp_path):
    planned = station(spn1=[HEAD | {"saturation_v": 1.7}])
    table = scenario(planned, 60).light.table
    outcome = simulate(tmp_path, planned, 60, light=Light(table.assign(ghi=2000.0)))
    assert outcome.flagged("spn1_saturated").all() and outcome.data[RESULTS].isna().all(axis=None)


def test_a_silent_stock_instrument_times_out_and_lets_the_board_sleep(tmp_path):
    outcome = run(tmp_path, station(spn1_serial={}), 600, ["spn1-silent@50s-490s"])
    assert flagged_seconds(outcome, "spn1_fault") == list(range(60, 520, 20))
    assert all(outcome.data[column].isna().equals(outcome.flagged("spn1_fault")) for column in RESULTS)
    assert "spn1: SPN1 does not answer; check its power and cable" in outcome.events
    assert outcome.result["busy_us"]["asleep"] / outcome.result["elapsed_us"] > 0.9


def test_a_reply_that_has_lost_a_character_is_never_taken_for_a_reading(tmp_path):
    outcome = run(tmp_path, station(spn1_serial={}), 2000, ["spn1-garbled=0.2"])
    lost = outcome.flagged("spn1_fault")
    assert 10 < lost.sum() < 60, "one garbled reply is asked for again; two lose the record"
    assert (
        abs(error(outcome, "spn1_ghi")[~lost]).max() < 3.6
        and abs(error(outcome, "spn1_dhi")[~lost]).max() < 4.5
    )


@pytest.mark.parametrize("sections", [{"spn1": [HEAD | {"sample_s": 20}]}, {"spn1_serial": {"sample_s": 20}}])
def test_dni_over_a_long_interval_uses_the_sun_of_its_middle(tmp_path, sections):
    # The sun is 15° to 25° high and climbing: its μ at the end of an interval would put DNI 5 % low.
    planned = station(logger={"interval_s": 600}, **sections)
    outcome = run(tmp_path, planned, 3000, start="2026-06-22T12:10:00")
    truth = outcome.truth["dni"].rolling(31).mean()
    assert (outcome.data["spn1_dni"] / truth).dropna().between(0.993, 1.003).sum() == 4
    assert not outcome.flagged("closure").any()


def test_averaged_exports_add_up_the_sunshine(tmp_path):
    outcome = run(tmp_path, station(spn1_serial={}), 600)
    for name in ("hour.csv", "hour.nc", "hour.dat"):
        assert not shadowband(
            "export", outcome.folder / "card", "--average", 60, "-o", tmp_path / name
        ).exit_code
    assert pd.read_csv(tmp_path / "hour.csv")["spn1_sunshine_s"].tolist() == [600]
