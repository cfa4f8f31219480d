"""The band's short way to the nearer horizon: what it saves, and that it hides no lost step."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from shadowband.sim.imperfections import IDEAL, REALISTIC
from shadowband.sim.power import model_power
from shadowband.sim.scenarios import DEMO
from shadowband.station.file import load_station
from support.rig import MORNING, simulate, small_station

AFTERNOON = "2026-06-22T21:30:00"


def station(**band):
    return small_station(band=band, head=None, battery=None, alignment={"sweep_minutes": 0})


def test_the_built_in_day_takes_under_140_mw(tmp_path):
    """By 20 minutes of every third hour, with the start-up taken off. `make bench` runs the whole day."""
    demo, busy_us = load_station(DEMO), Counter()
    for hour in range(0, 24, 3):
        start = np.datetime64("2026-06-21T15:00:00") + np.timedelta64(hour, "h")
        for seconds, add in ((1260, busy_us.update), (60, busy_us.subtract)):
            outcome = simulate(tmp_path, demo, seconds, (), start, "clouds", imperfections=REALISTIC)
            add(outcome.result["busy_us"])
    assert 0.13 < model_power(demo, {"busy_us": busy_us, "elapsed_us": 8 * 1200e6}).total_w <= 0.14


@pytest.mark.parametrize(("start", "side"), [(MORNING, 1), (AFTERNOON, -1)])
@pytest.mark.parametrize(
    "band", [{}, {"tilt": 10, "width_mm": 40}, {"motor_steps": 100, "home": 130}], ids=str
)
def test_the_band_rests_out_of_view_on_the_suns_side(tmp_path, band, start, side):
    own = station(**band)
    angle = simulate(tmp_path, own, 90, start=start).result["band_angle"]
    assert own.instrument("band").geometry.hidden_fraction([angle]) == 0
    assert 90 < side * angle < (170 if "motor_steps" in band else 125)


@pytest.mark.parametrize(
    ("band", "angle"), [({"park": 160}, 160), ({"park": 150}, 150), ({"rest": "park"}, 150)]
)
def test_a_file_that_names_its_park_keeps_it(tmp_path, band, angle):
    outcome = simulate(tmp_path, station(**band), 90, start=AFTERNOON)
    assert outcome.result["band_angle"] == pytest.approx(angle, abs=3.6)


def test_without_a_shadow_every_scan_passes_the_home_switch(tmp_path):
    outcome = simulate(tmp_path, station(), 140, ["lost-steps=4@100.7s"], AFTERNOON, "overcast")
    assert outcome.flagged("band_lost").tolist() == [False] * 5 + [True, False]


@pytest.mark.parametrize("start", [MORNING, AFTERNOON])
@pytest.mark.parametrize("steps", [4, -4, -40])
def test_a_slip_at_any_moment_is_flagged_or_changes_no_result(tmp_path, start, steps):
    """One slip in every fourth scan, each 0.15 s later in its scan than the last."""
    own, moments = station(), 60 + 80.15 * np.arange(14)
    faults = [f"lost-steps={steps}@{moment:.2f}s" for moment in moments]
    sound, slipped = (simulate(tmp_path, own, 1180, chosen, start) for chosen in ((), faults))
    assert slipped.flagged("band_lost").sum() >= len(moments)
    results = sound.data.filter(regex="^(dni|dhi|ghi)_")
    assert slipped.data["dni_500"].notna().sum() >= len(results) - 2 * len(moments)
    assert (slipped.data[results.columns] - results).abs().max(axis=None) < 0.002 * results["ghi_500"].min()


def test_noise_does_not_send_the_band_the_long_way(tmp_path):
    quiet, noisy = (
        simulate(tmp_path, station(), 1200, start=AFTERNOON, imperfections=errors).result["busy_us"]["motor"]
        for errors in (IDEAL, replace(IDEAL, flicker=0.15))
    )
    assert noisy < 1.1 * quiet
