"""The flag for a band that misses the sun, and the sweeps behind it, on the simulated station."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from shadowband.errors import ShadowbandError
from shadowband.logs.recompute import recompute
from shadowband.sim import run, scenarios
from shadowband.sim.imperfections import REALISTIC
from shadowband.sim.power import model_power
from shadowband.sim.sky import builtin_sky
from support.data import ARM_DAY, data_file
from support.rig import MORNING, Outcome, micropython, simulate, small_station


def bare_station(**sections):
    return small_station(head=None, battery=None, **sections)


def wrong(outcome):
    """The scans whose DNI is off by over 2 % more than the aureole explains."""
    data = outcome.data
    return ~(data["dni_870"] / outcome.truth["dni_870"].reindex(data.index)).between(0.98, 1.04)


def test_the_arm_day(tmp_path):
    day = scenarios.replayed_day(data_file(ARM_DAY), None, None)
    # From 14:30 to 22:40 UTC holds every scan below 55°.
    planned = replace(day, start=np.datetime64("2021-03-29T14:30:00"), duration_s=29400)
    outcome = Outcome(tmp_path, run.simulate(planned, tmp_path, micropython()), day.light.table)
    missed = outcome.flagged("band_missed")
    fault = missed["2021-03-29 18:14:20":"2021-03-29 18:18:20"]
    assert len(fault) == 13 and fault.all()
    assert missed["2021-03-29 18:18:40"]  # its diffuse is still high by 3 % of the beam
    high = outcome.data["zenith"] < 55
    assert high.sum() == (day.light.table["zenith"] < 55).sum() == pytest.approx(1150, abs=1)
    assert missed.sum() == 14
    assert outcome.crosscheck().passed


@pytest.mark.parametrize(("weather", "seconds"), [("clouds", 5400), ("overcast", 600)])
def test_clouds_are_no_band_fault(tmp_path, weather, seconds):
    outcome = simulate(tmp_path, bare_station(), seconds, start="2026-06-22T20:00:00", weather=weather)
    cloud = outcome.truth["cloud"]
    assert (cloud > 0.99).any() and (weather == "overcast" or (cloud == 0).any())
    assert not outcome.flagged("band_missed").any()
    assert not (outcome.data["shadow_offset"].abs() > 0.3).any()


@pytest.mark.parametrize("weather", ["clouds", "overcast"])
def test_noise_and_a_reflecting_band_are_no_band_fault(tmp_path, weather):
    channel = {"wavelength_nm": 870, "input": "0x48/0", "mv_per_unit": 1200, "dark_mv": 5}
    station = bare_station(channel=[channel], logger={"watchdog": False}, alignment={"sweep_minutes": 5})
    errors = replace(REALISTIC, flicker=0.3, reflection=4.6)
    outcome = simulate(
        tmp_path, station, 3600, start="2026-06-22T20:00", weather=weather, imperfections=errors
    )
    assert not outcome.flagged("band_missed").any()
    offsets = outcome.data["shadow_offset"].dropna()
    assert (offsets.abs() < 0.2).all() and (len(offsets) > 2) == (weather == "clouds")


def test_a_thin_overcast_over_snow_is_no_band_fault_and_searching_it_is_rationed(tmp_path):
    station = bare_station(logger={"interval_s": 60})
    light = builtin_sky(station, np.datetime64(MORNING), 5400, "overcast")
    for name in ("dhi_500", "dhi_870"):
        light.table[name] *= 2.7  # brighter than a clear sky
    busy = []
    for minutes in (20, 0):
        outcome = simulate(tmp_path, station.changed("alignment", sweep_minutes=minutes), 5400, light=light)
        assert not outcome.flagged("band_missed").any()
        busy.append(outcome.result["busy_us"]["motor"] / 1e6)
    assert 30 < busy[0] - busy[1] < 0.01 * 5400 + 55


@pytest.mark.parametrize("offset", [3.8, -5, 9, -16, 60, -120, 175])
def test_a_band_that_is_off_from_the_start_is_flagged_and_found(tmp_path, offset):
    outcome = simulate(tmp_path, bare_station(), 200, [f"band-offset={offset}"])
    assert wrong(outcome).all()
    assert outcome.flagged("band_missed")[2:].all()
    assert outcome.data["shadow_offset"].dropna().iloc[0] == pytest.approx(-offset, abs=0.25)
    assert any("the band misses the sun" in event for event in outcome.events)
    assert outcome.crosscheck().passed


def test_a_small_offset_is_measured_and_not_flagged(tmp_path):
    outcome = simulate(tmp_path, bare_station(), 100, ["band-offset=2"])
    assert not wrong(outcome).any() and not outcome.flagged("band_missed").any()
    assert outcome.data["shadow_offset"].dropna().tolist() == pytest.approx([-2], abs=0.15)


@pytest.mark.parametrize("offset", [3.9, 7, 40])
def test_a_slip_is_flagged_at_once_and_the_flag_goes_when_it_is_mended(tmp_path, offset):
    outcome = simulate(tmp_path, bare_station(), 600, [f"band-offset={offset}@110s-310s"])
    missed = outcome.flagged("band_missed")
    assert wrong(outcome).sum() == 10 and missed[wrong(outcome)].all()
    assert not missed[:6].any() and not missed[-9:].any()


def test_with_no_sweeps_a_gross_miss_is_still_flagged(tmp_path):
    outcome = simulate(tmp_path, bare_station(alignment={"sweep_minutes": 0}), 100, ["band-offset=45"])
    assert outcome.flagged("band_missed").all() and outcome.data["shadow_offset"].isna().all()


def test_an_azimuth_error_is_flagged_in_the_hours_when_it_matters(tmp_path):
    station = bare_station(logger={"interval_s": 300})
    outcome = simulate(tmp_path, station, 36000, ["azimuth-error=5"], start="2026-12-21T13:00:00")
    judged = outcome.data["zenith"] < 75
    missed = outcome.flagged("band_missed")
    assert (wrong(outcome) & judged).sum() > 20 and (~missed & judged).any()
    assert missed[wrong(outcome) & judged].all()


def test_the_verdict_outlasts_a_power_cut_and_a_recomputation(tmp_path):
    station = bare_station()
    outcome = simulate(tmp_path, station, 300, ["band-offset=4", "power-cut@150s"])
    assert sum(event.startswith("start") for event in outcome.events) == 2
    assert outcome.flagged("band_missed")[1:].all()
    channels = [channel | {"mv_per_unit": 900} for channel in station.keys["channel"]]
    fresh = recompute(outcome.runs[-1].select(slice(-1, None)), bare_station(channel=channels))
    assert fresh.flags["band_missed"].all()
    flag = next(flag for flag in fresh.description.flags if flag.name == "band_missed")
    assert [flag.spoils_field(f"{name}_500") for name in ("dni", "dhi", "aod", "ghi")] == [1, 1, 1, 0]


def test_another_channel_takes_over_from_a_dead_one(tmp_path):
    outcome = simulate(tmp_path, bare_station(), 100, ["band-offset=4", "chip-dead=0x48"])
    assert outcome.data["dni_500"].isna().all() and outcome.flagged("band_missed")[1:].all()


def test_daylight_in_the_logger_s_night_is_flagged_and_not_taken_for_the_dark_level(tmp_path):
    station = bare_station(logger={"interval_s": 300})
    outcome = simulate(tmp_path, station, 14400, ["clock-step=43200"])
    assert outcome.flagged("daylight_at_night").all()
    assert (outcome.data["dark_500"] == 80).all()
    assert outcome.crosscheck().passed


@pytest.mark.parametrize(("offset", "trim", "missed"), [(4.5, -4.5, False), (-7, 5, False), (-12, 0, True)])
def test_the_logger_trims_its_aim_within_the_limit(tmp_path, offset, trim, missed):
    station = bare_station(alignment={"trim_limit": 5})
    outcome = simulate(tmp_path, station, 200, [f"band-offset={offset}", "power-cut@110s"])
    assert outcome.data["band_trim"][2:].to_numpy() == pytest.approx(trim, abs=0.15)
    assert (wrong(outcome)[2:] == missed).all() and (outcome.flagged("band_missed")[2:] == missed).all()


@pytest.mark.parametrize(
    ("interval_s", "band"),
    [(10, {"sides": [10, 20, 30]}), (12, {"speed_deg_s": 150}), (20, {"settle_ms": 1000, "travel": 90})],
)
def test_a_sweep_too_long_for_the_gap_delays_no_scan(tmp_path, interval_s, band):
    station = bare_station(logger={"interval_s": interval_s}, band=band)
    outcome = simulate(tmp_path, station, 20 * interval_s, ["band-offset=30"])
    assert outcome.data.index.equals(pd.date_range(MORNING, periods=20, freq=f"{interval_s}s", tz="UTC"))
    assert {name for text in outcome.data["flags"] for name in text.split()} == {"band_missed"}
    assert outcome.data["shadow_offset"].dropna().iloc[0] == pytest.approx(-30, abs=0.2)


def test_no_time_for_a_sweep_is_logged_once(tmp_path):
    station = bare_station(logger={"interval_s": 10}, band={"speed_deg_s": 150})
    outcome = simulate(tmp_path, station, 200, ["band-offset=30"])
    assert outcome.events[1:-1] == ["shading: no time between scans for a sweep; raise interval_s"]


def test_steps_lost_in_a_sweep_void_it(tmp_path):
    outcome = simulate(tmp_path, bare_station(), 100, ["lost-steps=8@5.5s"])
    assert "shading: the band lost steps in a sweep" in outcome.events
    assert outcome.data["shadow_offset"].isna().tolist() == [True] * 4 + [False]  # it is tried again
    assert abs(outcome.data["shadow_offset"].iloc[-1]) < 0.15 and not wrong(outcome).any()


def test_sweeps_cost_little_power(tmp_path):
    watts = []
    for minutes in (20, 0):
        station = bare_station(alignment={"sweep_minutes": minutes})
        watts.append(model_power(station, simulate(tmp_path, station, 1200).result).total_w)
    assert 0.002 < watts[0] - watts[1] < 0.012


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"alignment": {"trim_limit": 11}}, "trim_limit"),
        ({"alignment": {"trim_limit": 2, "sweep_minutes": 0}}, "stops the sweeps"),
        ({"alignment": {"trim_limit": 2}, "band": {"travel": 90}}, "travel is limited"),
        ({"alignment": {}, "band": None, "channel": None}, r"has a \[band\]"),
    ],
)
def test_bad_alignment_keys_are_named(sections, words):
    with pytest.raises(ShadowbandError, match=words):
        small_station(**sections)


def test_a_side_that_coarse_steps_bring_onto_the_sun_is_flagged(tmp_path):
    """The sun is 35° from the axis. Unflagged, steps of 0.9° took 7 % from DNI."""
    site = {"latitude": 49.98, "longitude": -173.75}
    station = small_station(site=site, band={"microsteps": 2}, logger={"interval_s": 60}, head=None)
    outcome = simulate(tmp_path, station, 240, start="2026-12-24T00:52:00")
    assert len(outcome.data) == 4 and outcome.flagged("near_axis").all()
