"""Where the band is left when its motor is switched off, in the ordinary way or not."""

import pytest

from support.rig import simulate, small_station

DUSK = "2026-06-23T01:17:40"  # the sun sets between the fourth scan and the fifth
PARK = pytest.approx(150, abs=4)


def bare_station(**sections):
    return small_station(head=None, battery=None, **sections)


@pytest.mark.parametrize(
    ("band", "faults"),
    [({}, []), ({"settle_ms": 0}, []), ({}, ["band-offset=60"])],
    ids=["sweep", "no settling", "search"],
)
def test_the_motor_rests_before_its_current_is_cut(tmp_path, band, faults):
    outcome = simulate(tmp_path, bare_station(band=band), 100, faults)
    assert outcome.data["shadow_offset"].notna().any()
    assert "motor_coasted" not in outcome.result["counts"]
    assert not outcome.flagged("band_lost").any()


def test_a_start_in_twilight_takes_the_band_out_of_the_sky(tmp_path):
    outcome = simulate(tmp_path, bare_station(), 100, start="2026-06-23T01:30:00")
    assert (outcome.data["flags"] == "night").all() and outcome.result["band_angle"] == PARK


@pytest.mark.parametrize("fault", ["motor-supply", "motor-stalled"])
def test_twilight_is_read_and_flagged_if_the_band_cannot_be_parked(tmp_path, fault):
    outcome = simulate(tmp_path, bare_station(), 100, [fault], start="2026-06-23T01:30:00")
    assert outcome.flagged("band_home").all() and outcome.data["ghi_500"].notna().all()


def test_the_last_scan_of_a_day_is_cut_short_and_the_band_is_still_parked(tmp_path):
    outcome = simulate(tmp_path, bare_station(), 200, ["motor-supply@60.9s-70s"], start=DUSK)
    assert outcome.flagged("night").tolist() == [False] * 4 + [True] * 6
    assert outcome.flagged("band_fault").iloc[3] and outcome.data[["dhi_500", "ghi_500"]].iloc[3].isna().all()
    assert outcome.result["band_angle"] == PARK


def test_a_supply_that_fails_in_a_scan_gives_no_number_without_the_home_switch(tmp_path):
    outcome = simulate(
        tmp_path, bare_station(band={"park": 150}), 110, ["home-dead@30s", "motor-supply@101.5s"]
    )
    assert outcome.data["dni_500"].notna().tolist()[-2:] == [True, False]
    assert outcome.flagged("band_fault").iloc[-1]


def test_a_scan_cancelled_at_its_deadline_gives_no_number_and_the_band_is_parked(tmp_path):
    """The clock's step makes the day's last scan start too late to finish."""
    station = bare_station(logger={"interval_s": 10}, band={"speed_deg_s": 480, "settle_ms": 940})
    outcome = simulate(tmp_path, station, 120, ["clock-step=5@55s"], start=DUSK)
    assert "band: not finished within the interval" in outcome.events
    cut = outcome.data[outcome.flagged("band_fault")]
    assert len(cut) == 1 and cut["raw_before_500"].notna().all() and cut["ghi_500"].isna().all()
    assert outcome.flagged("night")[cut.index[0] :].iloc[1:].all()
    assert outcome.result["band_angle"] == PARK and "motor_coasted" not in outcome.result["counts"]
