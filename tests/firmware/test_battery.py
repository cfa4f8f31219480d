"""Shedding loads across restarts, and with a reading that is absent or cannot be true."""

import pytest

from support.rig import simulate
from support.thermopiles import flagged_seconds


def test_a_flat_battery_is_read_before_any_load_runs(tmp_path):
    outcome = simulate(tmp_path, seconds=200, faults=["battery=10.5", "power-cut@90s"])
    assert not {"heater", "motor"} & set(outcome.result["busy_us"])
    assert outcome.flagged("band_parked").all() and outcome.flagged("battery_low").all()
    assert sum(event.endswith("heater off and band parked") for event in outcome.events) == 1
    assert all(log.path.name.startswith("2026") for log in outcome.logs)


@pytest.mark.parametrize("also", [[], ["chip-dead=0x4a@95s-130s"]], ids=["read", "unread"])
def test_the_hysteresis_holds_across_a_restart(tmp_path, also):
    faults = ["battery=11@10s-50s", "battery=11.85@50s-190s", "power-cut@90s", *also]
    outcome = simulate(tmp_path, seconds=260, faults=faults)
    held = outcome.data.loc["2026-06-22 16:00:40":"2026-06-22 16:03:20"]
    assert len(held) >= 7 and held["flags"].str.contains("band_parked").all()
    assert (held["heater_pct"] == 0).all()
    assert outcome.data["heater_pct"].iloc[-1] > 0 and not outcome.flagged("band_parked").iloc[-1]


def test_a_missed_read_releases_nothing_and_a_dead_converter_does(tmp_path):
    faults = ["battery=11", "chip-dead=0x4a@50s-70s", "chip-dead=0x4a@110s"]
    outcome = simulate(tmp_path, seconds=400, faults=faults)
    assert flagged_seconds(outcome, "band_parked") == list(range(0, 320, 20))
    assert "battery: voltage unknown, everything on" in outcome.events


@pytest.mark.parametrize("volts", [0, -1, 30])
def test_a_reading_that_no_battery_gives_is_flagged_and_sheds_nothing(tmp_path, volts):
    outcome = simulate(tmp_path, seconds=140, faults=[f"battery={volts}@0s-90s"])
    assert outcome.data["dni_500"].notna().all() and not outcome.flagged("battery_low").any()
    assert flagged_seconds(outcome, "battery_implausible") == [0, 20, 40, 60, 80]
    flags = {flag.name: flag for flag in outcome.runs[0].description.flags}
    assert flags["battery_implausible"].spoils_field("battery_v")
    assert outcome.crosscheck().passed and not outcome.crosscheck().flags
