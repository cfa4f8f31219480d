"""The band through the seasons, from the equator to the Arctic, judged against the simulated sky."""

import os

import numpy as np
import pytest

from support.rig import simulate, small_station

SITES = {"2S": (-2.0, 147.4), "23.8S": (-23.8, 133.9), "36N": (36.0, -97.5), "79N": (79.0, 11.9)}
SEASONS = ("2027-03-20", "2027-06-21", "2027-09-23", "2027-12-21")
CHANNEL = {"wavelength_nm": 870, "input": "0x48/0", "mv_per_unit": 1200, "dark_mv": 5}


def station_at(site, interval_s, **band):
    latitude, longitude = SITES[site]
    return small_station(
        site={"latitude": latitude, "longitude": longitude},
        logger={"interval_s": interval_s, "watchdog": False},  # feeding it would take most of the run
        band=band,
        channel=[CHANNEL],
        alignment={"sweep_minutes": 240},
        head=None,
        battery=None,
    )


def check_shading(outcome, station, scans):
    """Returns how many scans had the sun up, shaded, near the axis and out of reach."""
    data = outcome.data
    assert len(data) == scans
    truth = outcome.truth.loc[data.index]
    shape = station.instrument("band").geometry
    _, arc = shape.locate(truth["zenith"], truth["azimuth"], station.site.latitude)
    up = truth["zenith"] < 89.9
    # The MB-22's shadow reaches 5.4° from its middle, so a side one step short of 10° clears it from 33.8°,
    # and from 30.2° if the diffuser is seen edge on.
    from_axis = np.minimum(arc, 180 - arc)
    reachable = up & (from_axis > 33.9) & (arc < shape.length - 1.2)
    beyond = up & ((from_axis < 30.0) | (arc > shape.length - 0.8))
    unreachable, near_axis = outcome.flagged("unreachable"), outcome.flagged("near_axis")
    near_axis |= outcome.flagged("diffuser_uncovered")
    assert (unreachable | near_axis)[beyond].all()
    assert not (unreachable | near_axis)[reachable].any()

    # The band must take away the whole beam. What it takes beyond that is the aureole.
    beam = (truth["dni_870"] * np.cos(np.radians(truth["zenith"])))[reachable] * 1200 * 16
    sides = np.minimum(data["raw_west10_870"], data["raw_east10_870"])
    taken = (sides - data["raw_shaded_870"])[reachable]
    sky = truth["dhi_870"][reachable] * 1200 * 16
    assert (taken > 0.995 * beam - 0.02 * sky - 3).all()
    high = reachable & (truth["zenith"] < 75)
    assert ((data["dni_870"] / truth["dni_870"])[high].between(0.99, 1.05)).all()
    assert data["dni_870"][reachable & (truth["zenith"] < 84.9)].notna().all()

    # The parked band must leave the whole beam, under the midnight sun too.
    for position in ("before", "after"):
        assert (data[f"raw_{position}_870"][reachable] - 80 > 0.995 * beam + 0.9 * sky - 3).all()
    for name in ("band_missed", "band_lost", "band_home", "band_fault", "daylight_at_night", "late"):
        assert not outcome.flagged(name).any(), name
    assert not (data["shadow_offset"].abs() > 0.25).any()
    assert not [event for event in outcome.events if not event.startswith(("start", "stop"))]
    return [int(rows.sum()) for rows in (up, up & ~unreachable & ~near_axis, near_axis, up & unreachable)]


@pytest.mark.parametrize("day", SEASONS)
@pytest.mark.parametrize("site", SITES)
def test_solstices_and_equinoxes(tmp_path, site, day):
    station = station_at(site, 1800)
    up, shaded, *_ = check_shading(simulate(tmp_path, station, 86400, start=day), station, 48)
    if site == "79N":
        assert (up == 0, up == 48, shaded > 0) == (day == SEASONS[3], day == SEASONS[1], day != SEASONS[3])
    else:
        assert shaded == up >= 19


def test_a_polar_axis_follows_the_midnight_sun_all_the_way_round(tmp_path):
    station = station_at("79N", 1200, tilt="latitude").changed("alignment", sweep_minutes=40)
    outcome = simulate(tmp_path, station, 86400, start=SEASONS[1])
    assert check_shading(outcome, station, 72) == [72, 72, 0, 0]
    assert outcome.data["shadow_offset"].count() >= 35


@pytest.mark.skipif(os.environ.get("SHADOWBAND_FULL") != "1", reason="set SHADOWBAND_FULL=1 for whole years")
@pytest.mark.parametrize("site", SITES)
def test_a_whole_year(tmp_path, site):
    station = station_at(site, 3600)
    outcome = simulate(tmp_path, station, 365 * 86400, start="2027-01-01")
    counts = check_shading(outcome, station, 8760)
    heap = outcome.result["heap"]
    print(f"{site}: up, shaded, near the axis, unreachable {counts}; heap {heap}")
    assert outcome.crosscheck().passed
    assert max(heap[-10:]) - max(heap[:10]) < 1024  # the simulated station's own list of these grows
