"""Aiming the band, the cosine response and the dark offset."""

from array import array

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbshared import band, cosine, dark, sun
from sbshared.fixed import MISSING
from shadowband.formats.arm import read_mfrsr
from shadowband.instruments.band import optics
from shadowband.instruments.band.sections import BandSection
from shadowband.record.integers import phase, site_constants
from shadowband.record.scans import EPOCH
from shadowband.reference import cosine as reference_cosine
from shadowband.reference import dark as reference_dark
from shadowband.reference import sun as reference_sun
from shadowband.reference.geometry import BandGeometry
from support.data import ARM_DAY, data_file
from support.wasm import assert_same_without_allocating


def aim(latitude, zenith, azimuth, **keys):
    limits = band.Band(optics.integer_band(optics.float_band(BandSection(**keys), latitude)))
    place = sun.Sun()
    sun.point(place, phase(zenith), phase(azimuth))
    flags = band.aim(limits, place)
    return limits.slant_mdeg / 1000, flags


def test_the_papers_slant():
    slant, flags = aim(35.624, 49.0, 88.5)
    assert slant == pytest.approx(50.3, abs=0.1)
    assert flags == 0


@pytest.mark.parametrize("latitude", [-79, -23.8, -2, 2, 36, 79])
def test_on_a_polar_axis_the_slant_is_the_hour_angle(latitude):
    for day in (9668, 9851):  # the solstices of 2026
        place = reference_sun.position(EPOCH + day * 86400 + np.arange(0, 86400, 3600), latitude, 0, 1e-9)
        for zenith, azimuth, hour_angle in zip(place.zenith, place.azimuth, place.hour_angle, strict=True):
            slant, _ = aim(latitude, zenith, azimuth, tilt="latitude")
            assert (slant + hour_angle + 180) % 360 - 180 == pytest.approx(0, abs=0.01)


@given(st.sampled_from([-30, 30]), st.integers(0, 18), st.floats(0, 89.9), st.floats(0, 360))
def test_a_band_at_the_slant_has_the_sun_on_its_centre_line(latitude, fives, zenith, azimuth):
    slant, flags = aim(latitude, zenith, azimuth, tilt=5.0 * fives)
    shape = BandGeometry(tilt=5.0 * fives)
    z, a = np.radians([zenith, azimuth])
    toward = [np.sin(z) * np.sin(a), np.sin(z) * np.cos(a) * (-1 if latitude > 0 else 1), np.cos(z)]
    nearest = np.linalg.norm(
        shape.direction(slant, np.arange(0, shape.length, 0.02)).T - toward, axis=1
    ).min()
    if not flags & band.UNREACHABLE:
        assert np.degrees(nearest) < 0.02


@pytest.mark.parametrize(
    ("latitude", "zenith", "azimuth", "keys", "expected"),
    [
        (36, 95, 0, {}, band.NIGHT),
        (36, 86, 90, {}, band.LOW_SUN | band.SLANT_LIMIT),
        (36, 71, 90, {}, 0),
        (36, 74, 90, {}, band.SLANT_LIMIT),
        (79, 77, 0, {}, band.UNREACHABLE | band.SLANT_LIMIT),  # the midnight sun, past the band's end
        (-79, 77, 180, {}, band.UNREACHABLE | band.SLANT_LIMIT),
        (2, 25, 0, {}, 0),  # the tropical sun, on the pole's side of the zenith
        (2, 25, 0, {"past_zenith": 20}, band.UNREACHABLE),
        (36, 60, 90, {"travel": 65}, band.UNREACHABLE),
    ],
)
def test_flags(latitude, zenith, azimuth, keys, expected):
    assert aim(latitude, zenith, azimuth, **keys)[1] == expected


def test_cosine_response_is_arms():
    data, meta = read_mfrsr(data_file(ARM_DAY))
    data = data[data["zenith"] < 80]
    elevation, azimuth = 90 - data["zenith"].to_numpy(), data["azimuth"].to_numpy()
    for channel in meta["channels"]:
        tables = channel["cosine_south_north"], channel["cosine_west_east"]
        table_q14 = array("H", np.rint(np.concatenate(tables) * 2**14).astype(int))
        ours = [
            cosine.response(table_q14, round(1000 * e), round(1000 * a))
            for e, a in zip(elevation, azimuth, strict=True)
        ]
        arms = data[f"cosine_{channel['wavelength_nm']}"].to_numpy()
        assert np.array(ours) / 2**18 == pytest.approx(arms, rel=3e-4)
        assert reference_cosine.response(*tables, elevation, azimuth) == pytest.approx(arms, rel=3e-4)


@pytest.mark.parametrize(("latitude", "renewals"), [(36, 2), (58.5, 2), (59.55, 0), (79, 0)])
def test_dark_offset_comes_from_the_two_hours_about_midnight(latitude, renewals):
    """At midsummer the sun gets 7° below the horizon for under 30 minutes at 59.55° N."""
    seconds = np.arange(43200, 43200 + 2 * 86400, 60)
    readings = np.random.default_rng(3).integers(70, 90, len(seconds))
    readings[::17] = MISSING
    tracker, place, site = dark.Dark([256], 60), sun.Sun(), sun.Site(*site_constants(latitude, 0, 1013, 12))
    offsets, renewed = [], 0
    for second, reading in zip(seconds.tolist(), readings, strict=True):
        sun.position(place, site, 9668 + second // 86400, second % 86400 * 1000)
        renewed += dark.track(tracker, place, array("i", [reading]), 0)
        offsets.append(tracker.offsets_q8[0] / 256)
    twin_sun = reference_sun.position(EPOCH + 9668 * 86400 + seconds, latitude, 0, 1013, 12)
    twin = reference_dark.track(twin_sun, np.where(readings == MISSING, np.nan, readings), 1, 60)
    assert renewed == renewals
    assert offsets == pytest.approx(twin, abs=1 / 256)
    assert offsets[-1] == pytest.approx(79.5 if renewals else 1, abs=2)


@pytest.mark.parametrize("interval_s", [10, 20, 300])
@pytest.mark.parametrize(("step", "noise"), [(0, 1), (0, 60), (60, 1), (-300, 1), (560, 1), (2000, 60)])
def test_a_step_in_the_dark_offset_is_followed_and_noise_is_not(interval_s, step, noise):
    seconds = np.arange(0, 10 * 3600, interval_s)
    stepped = seconds >= 5 * 3600
    readings = np.rint(np.random.default_rng(5).normal(80 + step * stepped, noise)).astype(int)
    tracker, run = dark.Dark([80 << 8], interval_s), dark.Run(28, 400, 32767)
    offsets, changed = [], []
    for reading in readings.tolist():
        dark.follow(tracker, 0, run, reading, True, True)
        offsets.append(tracker.offsets_q8[0] / 256)
        changed.append(run.changed)
    twin_offsets, twin_changed = reference_dark.follow(readings, 80, 28, 400, interval_s)
    assert offsets == pytest.approx(twin_offsets, abs=0.01) and changed == twin_changed.tolist()
    assert offsets[-1] == pytest.approx(80 + step, abs=noise / 2) and not changed[-1]
    assert twin_changed[stepped].mean() > 0.08 if step else twin_changed[stepped].mean() < 0.08


def test_following_the_dark_offset_allocates_nothing_on_32_bits():
    results = assert_same_without_allocating(
        """
from sbshared import dark
tracker, run, out = dark.Dark([-32000 << 8], 1), dark.Run(3000, 30000, 32768), array("i", [0])
def compute(case):
    for _ in range(7300):
        dark.follow(tracker, 0, run, case[0], True, True)
    out[0] = tracker.offsets_q8[0] >> 8
    return out
""",
        [[29000], [32767], [-32767]],
    )
    assert [result[0] for result in results] == [29000] * 3
