"""Steps in the amplifiers' offsets, and what must not be learnt in their place."""

import numpy as np
import pytest

from shadowband.sim.sky import builtin_sky
from shadowband.station.compiler import compile_station
from support import thermopiles
from support.rig import simulate, small_station

DUSK = "2026-06-22T02:10:00"  # the sun is 7° down from 01:56 to 10:08
BEFORE_DAWN = "2026-06-22T09:30:00"
HOUR_S = 3600


def bare_station(interval_s=120, **sections):
    logger = {"interval_s": interval_s, "watchdog": False}
    return small_station(**{"logger": logger, "head": None, "battery": None} | sections)


def adoptions(outcome):
    return [event for event in outcome.events if "new dark level" in event]


@pytest.mark.parametrize(
    ("fault", "steps_mv", "minutes"),
    [
        ("amplifier-offset=35", (35, 35), 120),
        ("amplifier-offset=3", (3, 3), 30),
        ("amplifier-offset=-4", (-4, -4), 30),
        ("first-amplifier-offset=900", (900, 0), 120),
    ],
)
@pytest.mark.parametrize("start", [DUSK, "2026-06-22T05:30:00"])
def test_a_step_is_flagged_at_once_and_then_adopted(tmp_path, fault, steps_mv, minutes, start):
    outcome = simulate(tmp_path, bare_station(), 3 * HOUR_S, [f"{fault}@39m"], start)
    changed, data = outcome.flagged("dark_changed"), outcome.data
    assert not changed.iloc[:20].any() and changed.iloc[20] and abs(2 * changed.sum() - minutes) <= 2
    assert data[["ghi_500", "ghi_870"]][~changed].abs().max(axis=None) < 3e-4
    assert (data[["dark_500", "dark_870"]].iloc[-1] / 16 - 5).tolist() == pytest.approx(steps_mv, abs=0.05)
    assert len(adoptions(outcome)) == 1 and data["flags"].iloc[-1] == "night"
    assert outcome.crosscheck().passed


def test_a_passing_step_stays_out_of_the_midnight_mean(tmp_path):
    outcome = simulate(
        tmp_path, bare_station(), 3 * HOUR_S, ["amplifier-offset=10@59m-79m"], "2026-06-22T04:30"
    )
    assert outcome.flagged("dark_changed").sum() == 10 and not adoptions(outcome)
    assert outcome.data["dark_500"].between(79.5, 80.5).all()


def test_a_step_before_dawn_is_flagged_through_the_day_and_a_restart(tmp_path):
    faults = ["amplifier-offset=35@29m", "power-cut@125m"]
    outcome = simulate(tmp_path, bare_station(600), 4 * HOUR_S, faults, BEFORE_DAWN)
    assert outcome.flagged("dark_changed").iloc[3:].all() and outcome.data["dni_500"].iloc[-1] > 0.5


def test_a_step_by_day_is_mended_in_the_next_night(tmp_path):
    outcome = simulate(tmp_path, bare_station(600), 6 * HOUR_S, ["amplifier-offset=35"], "2026-06-21T23:00")
    assert adoptions(outcome) == [
        "band: new dark level in detector 1, 2; DHI and GHI since the last night are suspect"
    ]
    assert outcome.data["dark_500"].iloc[-1] == pytest.approx(40 * 16, abs=1)


def test_a_dead_chip_does_not_keep_the_others_from_their_new_level(tmp_path):
    outcome = simulate(
        tmp_path, bare_station(600), 3 * HOUR_S, ["amplifier-offset=35", "chip-dead=0x49@15m"], DUSK
    )
    assert outcome.data["dark_500"].iloc[-1] == pytest.approx(40 * 16, abs=1)
    assert not outcome.flagged("dark_changed").iloc[-1]


@pytest.mark.parametrize("dark_mv", [5, None])
def test_perfectly_steady_daylight_is_not_taken_for_an_offset(tmp_path, dark_mv):
    """As at a pole, with the wrong sign of latitude."""
    station = bare_station(300, channel=[small_station().keys["channel"][0] | {"dark_mv": dark_mv}])
    start = "2026-06-22T04:30:00"
    light = builtin_sky(station, np.datetime64(start), 3 * HOUR_S)
    light.table["dhi_500"] = 0.05
    outcome = simulate(tmp_path, station, 3 * HOUR_S, start=start, light=light)
    assert (outcome.data["dark_500"] == 16 * (dark_mv or 0)).all()
    assert outcome.flagged("daylight_at_night" if dark_mv else "dark_changed").all()


def test_the_spn1_head_follows_a_step_too(tmp_path):
    station = thermopiles.station(
        logger={"interval_s": 60}, spn1=[thermopiles.HEAD | {"sample_s": 30, "dark": 2.0}]
    )
    outcome = simulate(tmp_path, station, HOUR_S, ["spn1-offset=12@605s"], DUSK)
    changed = outcome.flagged("spn1_dark_changed")
    assert changed.iloc[11:39].all() and not changed.iloc[:11].any() and not changed.iloc[-10:].any()
    assert outcome.data["spn1_ghi"].iloc[-10:].abs().max() < 0.5


def test_the_flag_spoils_what_is_made_from_the_spoilt_fields():
    def spoiled(station, name):
        description = compile_station(station).description
        (flag,) = (flag for flag in description.flags if flag.name == name)
        return {field.name for field in description.fields if flag.spoils_field(field.name)}

    fit = {"channels": [500], "coefficients": [700]}
    by_band = spoiled(bare_station(broadband={"ghi": fit, "dni": fit}), "dark_changed")
    assert by_band == {"ghi", "dhi", "ghi_500", "dhi_500", "ghi_870", "dhi_870"}
    both = bare_station(spn1=[thermopiles.HEAD], channel=small_station().keys["channel"][:1])
    assert "ghi" in spoiled(both, "spn1_dark_changed") - spoiled(both, "dark_changed")


def test_no_dark_level_is_learnt_by_a_clock_in_doubt(tmp_path):
    faults = ["clock-step=600@1m", "amplifier-offset=3@5m"]
    outcome = simulate(tmp_path, bare_station(300), 3 * HOUR_S, faults, "2026-06-22T04:30:00")
    assert outcome.flagged("clock_untrusted").iloc[1:].all() and (outcome.data["dark_500"] == 80).all()


def test_no_trim_is_learnt_by_a_clock_in_doubt(tmp_path):
    station = bare_station(20, alignment={"trim_limit": 5, "sweep_minutes": 1})
    outcome = simulate(tmp_path, station, 240, ["clock-step=600@30s"])
    assert abs(outcome.data["shadow_offset"].dropna().iloc[-1]) > 2
    assert outcome.data["band_trim"].abs().max() < 0.2
