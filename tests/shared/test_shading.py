"""The shading tests and the sweep's arithmetic: against physics, the float twins, and on 32 bits."""

import netCDF4
import numpy as np
import pytest

from sbshared.fixed import MISSING
from shadowband.instruments.band.watch import float_watch, integer_watch
from shadowband.reference import shading, sweep
from shadowband.reference.geometry import BandGeometry
from shadowband.reference.sun import Sun
from support.data import data_file
from support.wasm import assert_same_without_allocating

WATCH = float_watch(BandGeometry(), 10, True)

SCANS = f"""
from sbshared import shading, sun
watch = shading.Watch({integer_watch(WATCH)!r})
place = sun.Sun()
out = array("i", [0] * 6)
def prepare(case):
    sun.point(place, case[0], case[1])
    return case[2:5] + [array("i", [reading << 8 for reading in case[5:]])]
def compute(case):
    slant, top, gap, light = case
    evidence = shading.judge(watch.memory, light, 0, 1, 1, top, place.mu_q28, slant, gap)
    for bit in range(3):
        out[bit] = evidence >> bit & 1
    out[3] = shading.daylight_at_night(light[0] >> 8, top, True, place)
    out[4] = shading.edges(watch, place) & shading.NEAR_AXIS != 0
    out[5] = shading.axis_sine(watch, place)
    return out
"""
SWEEPS = """
from sbshared import sweep
out = array("i", [0, 0])
def prepare(case):
    return array("i", case[0]), array("i", case[1])
def compute(case):
    out[0] = sweep.centre(case[0], case[1], len(case[0]), 3200)
    out[1] = sweep.darkest(case[1], len(case[0]))
    return out
"""


def both_engines(readings, zenith=30.0, azimuth=180.0, slant=0.0, top=20000, gap_s=20):
    """`readings` is (scan, position). Returns side, bright, jump, daylight, near axis and sine for each."""
    readings = np.rint(readings).astype(int)
    zenith, azimuth, slant, top, gap_s = (
        np.broadcast_to(x, len(readings)) for x in (zenith, azimuth, slant, top, gap_s)
    )
    given = np.column_stack([zenith / 360 * 2**28, azimuth / 360 * 2**28, 1000 * slant, top, gap_s, readings])
    board = np.array(assert_same_without_allocating(SCANS, given.astype(int).tolist())).T
    place = Sun(zenith, azimuth, zenith, zenith)
    exact = [
        *shading.judge(WATCH, readings.T, top, place, slant, np.cumsum(gap_s)),
        shading.daylight_at_night(readings[:, 0], top, np.array(True), place),
        shading.edges(WATCH, place)[0],
        shading.axis_sine(WATCH, place) * 4096,
    ]
    return board, np.array(exact)


def scan(beam, sky, west=1.0, middle=0.0, east=1.0, aureole=0.0):
    """The keywords give the share of the beam that reaches the diffuser. The band hides 7 % of the sky."""
    total = beam + sky + aureole
    sides = 0.93 * sky + 0.85 * aureole
    return [
        total,
        sides + west * beam,
        0.93 * sky + 0.7 * aureole + middle * beam,
        sides + east * beam,
        total,
    ]


CLEAR = scan(14000, 2000)
STORIES = {
    "a shadow at one side": ([scan(14000, 2000, 0, 1)], [1], [1], [0]),
    "a shadow far away": ([scan(14000, 2000, middle=1)], [0], [1], [0]),
    "overcast": ([scan(0, 5000)], [0], [0], [0]),
    "overcast over snow": ([scan(0, 18000)], [0], [0], [0]),
    "a sun behind a storm, with the rest of the sky bright": (
        [[4000, 3950, 3950, 3950, 4000]],
        [0],
        [0],
        [0],
    ),
    "light that fades during the scan": ([[9000, 8500, 7000, 5500, 9000]], [0], [0], [0]),
    "a cloud over the sun": ([CLEAR] * 3 + [scan(0, 6000)] * 2, [0] * 5, [0] * 5, [0] * 5),
    "cirrus that keeps the total": (
        [CLEAR] * 3 + [scan(11000, 2000, aureole=2950)],
        [0] * 4,
        [0] * 4,
        [0] * 4,
    ),
    "a leak that shrinks and ends": (
        [CLEAR] * 3 + [scan(14000, 2000, middle=share) for share in (0.15, 0.03, 0.01, 0.03)],
        [0] * 7,
        [0] * 7,
        [0, 0, 0, 1, 1, 0, 0],
    ),
    "a leak is held for half an hour": (
        [CLEAR] * 3 + [scan(14000, 2000, middle=0.2)] * 93,
        [0] * 96,
        [0] * 96,
        [0] * 3 + [1] * 91 + [0] * 2,
    ),
}


def test_what_is_and_is_not_a_sign_of_a_miss():
    readings = np.concatenate([story[0] for story in STORIES.values()])
    gaps_s = np.concatenate([[3600] + [20] * (len(story[0]) - 1) for story in STORIES.values()])
    for results in both_engines(readings, gap_s=gaps_s):
        for name, (scans, *expected) in STORIES.items():
            assert results[:3, : len(scans)].tolist() == expected, name
            results = results[:, len(scans) :]


def test_the_engines_agree_and_nothing_overflows():
    random = np.random.default_rng(1)
    count = 1500
    level = np.repeat(random.uniform(0, 1, count // 10) ** 2 * 52000, 10)
    share = random.choice([0, 0, 0, 0, 0, 0.05, 0.3, 1], (3, count)) * [[0.3], [1], [0.3]]
    readings = np.transpose(scan(level, level / 8, 1 - share[0], share[1], 1 - share[2]))
    readings *= random.normal(1, 0.002, readings.shape)
    readings[-200:] = random.choice([-65535, -1, 0, 65535], (200, 5))
    top = np.append(np.minimum(level * random.uniform(0.5, 4, count), 2**18 - 1)[:-200], [2**18 - 1] * 200)
    place = random.uniform(0, 110, count), random.uniform(0, 360, count), random.uniform(-180, 180, count)
    board, exact = both_engines(readings, *place, top.astype(int))
    assert (exact[:5].sum(axis=1) > 10).all()
    assert ((board[:5] != exact[:5]).sum(axis=1) <= 2).all()
    assert abs(board[5] - exact[5])[exact[5] > 1024].max() < 4


def test_the_ripple_at_arm_e38_is_below_what_a_scan_can_show():
    """The file holds only the diffuse, so it is joined to a steady total like that of the day at E11."""
    with netCDF4.Dataset(data_file("sgpmfrsr7nchE38.b1.20190514.180000.nc")) as file:
        diffuse = np.array(file["diffuse_hemisp_narrowband_filter4"][:], float)
    assert np.ptp(diffuse) / (1.3 - diffuse.mean()) == pytest.approx(0.013, abs=0.001)
    for results in both_engines([scan(13000 - sky, sky) for sky in 1e4 * diffuse]):
        assert not results[:3].any()


def profile(angles, centre, half_width=4.3, edge=1.1, beam=0.85):
    """A round diffuser behind a straight edge."""
    x = np.clip((abs(angles - centre) - half_width) / edge, -1, 1)
    return 30000 * (1 - beam + beam * (0.5 + (x * np.sqrt(1 - x**2) + np.arcsin(x)) / np.pi))


def found_by_both(angles, lights):
    lights = np.rint(lights)
    cases = [[np.rint(1000 * angles).astype(int).tolist(), light.astype(int).tolist()] for light in lights]
    centres, darkest = np.array(assert_same_without_allocating(SWEEPS, cases)).T
    centres = np.where(centres == MISSING, np.nan, centres / 1000)
    assert centres == pytest.approx(
        [sweep.centre(angles, light, 3.2) for light in lights], abs=0.003, nan_ok=True
    )
    assert darkest.tolist() == [sweep.darkest(light) or -1 for light in lights]
    return centres, darkest


def test_the_centre_of_a_shadow():
    angles = np.arange(-12.0, 13)
    truth = np.linspace(-6, 6, 37)
    noise = np.random.default_rng(2).normal(0, 30, (37, 25))
    lights = np.array([profile(angles, centre) for centre in truth]) * (1 + 0.002 * angles) + noise
    assert found_by_both(angles, lights)[0] == pytest.approx(truth, abs=0.07)


def test_what_is_not_a_whole_shadow_has_no_centre():
    angles = np.arange(-12.0, 13)
    good = profile(angles, 0)
    lights = [
        profile(angles, 9),
        profile(angles, 0, beam=0.1),
        profile(angles, 0, half_width=1),
        profile(angles, 0, half_width=6, edge=6),
        good * np.where(angles > 8, 0.6, 1),
        good * np.where(abs(angles - 9) < 2, 0.5, 1),
        np.zeros(25),
        np.resize([32767, -32767], 25),
    ]
    assert np.isnan(found_by_both(angles, lights)[0]).all()


def test_a_search_finds_the_shadow_and_not_the_edge_of_a_cloud():
    angles = np.arange(-180, 180, 6.4)
    truth = np.linspace(-160, 160, 23)
    cloud = np.where(angles > 20, 9000, 30000)
    _, darkest = found_by_both(angles, [cloud, *(profile(angles, centre) for centre in truth)])
    assert darkest[0] == -1
    assert angles[darkest[1:]] == pytest.approx(truth, abs=3.3)
