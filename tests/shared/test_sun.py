import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbshared import dates, sun
from sbshared.fixed import MISSING
from shadowband.record.integers import phase, site_constants
from shadowband.record.scans import EPOCH
from shadowband.reference import sun as reference
from support.wasm import assert_same_without_allocating

FIRST_DAY, LAST_DAY = dates.day_number(2020, 1, 1), dates.day_number(2060, 12, 31)


def integer_sun(latitude, longitude, day, second, pressure_hpa=1013.25, temperature_c=12):
    place = sun.Sun()
    site = sun.Site(*site_constants(latitude, longitude, pressure_hpa, temperature_c))
    sun.position(place, site, day, 1000 * second)
    return place


def separation(zenith, azimuth, other_zenith, other_azimuth):
    def vector(z, a):
        z, a = np.radians(z), np.radians(a)
        return np.array([np.sin(z) * np.sin(a), np.sin(z) * np.cos(a), np.cos(z)])

    return np.degrees(np.linalg.norm(vector(zenith, azimuth) - vector(other_zenith, other_azimuth), axis=0))


def test_within_two_hundredths_of_a_degree_of_spa():
    random = np.random.default_rng(1)
    worst = 0
    places = [
        (90, 0),
        (-90, 0),
        (0, 180),
        (0, -180),
        *zip(*random.uniform(-1, 1, (2, 56)) * [[90], [180]], strict=True),
    ]
    for latitude, longitude in places:
        days, seconds = random.integers(FIRST_DAY, LAST_DAY + 1, 250), random.integers(0, 86400, 250)
        times = pd.DatetimeIndex(EPOCH + days * 86400 + seconds, tz="UTC")
        spa = pvlib.solarposition.spa_python(times, latitude, longitude, pressure=101325, temperature=12)
        up = (spa["apparent_zenith"] < 80).to_numpy()
        ours = [
            integer_sun(latitude, longitude, int(d), int(s))
            for d, s in zip(days[up], seconds[up], strict=True)
        ]
        zenith, azimuth = np.array([(p.zenith_mdeg, p.azimuth_mdeg) for p in ours]).T / 1000
        worst = max(worst, separation(zenith, azimuth, spa["apparent_zenith"][up], spa["azimuth"][up]).max())
        distance = pvlib.solarposition.nrel_earthsun_distance(times[up])
        assert np.array([p.distance_q28 for p in ours]) / 2**28 == pytest.approx(
            distance.to_numpy(), abs=2e-4
        )
    print(f"worst separation from SPA: {worst:.4f} degrees")
    assert worst <= 0.02


def test_the_papers_sun():
    """Takamura and Khatri (2021): 08:00 JST on 22 June 2016 at Chiba."""
    place = integer_sun(35.624, 140.104, dates.day_number(2016, 6, 21), 23 * 3600)
    assert (place.zenith_mdeg / 1000, place.azimuth_mdeg / 1000) == pytest.approx((49.0, 88.5), abs=0.06)


@pytest.mark.parametrize("zenith", [0, 30, 60, 80, 85, 88, 89.9])
def test_air_mass_is_kasten_and_youngs(zenith):
    place = sun.Sun()
    sun.point(place, phase(zenith), 0)
    expected = pvlib.atmosphere.get_relative_airmass(zenith, "kastenyoung1989")
    assert place.air_mass_q20 / 2**20 == pytest.approx(expected, rel=2e-5)
    assert reference.air_mass(np.array(zenith)) == pytest.approx(expected)


@given(
    st.floats(-90, 90),
    st.floats(-180, 180),
    st.integers(0, dates.LAST_DAY),
    st.integers(0, 86399),
    st.floats(250, 1100),
    st.floats(-70, 50),
)
def test_equals_its_twin(latitude, longitude, day, second, pressure_hpa, temperature_c):
    place = integer_sun(latitude, longitude, day, second, pressure_hpa, temperature_c)
    twin = reference.position(EPOCH + day * 86400 + second, latitude, longitude, pressure_hpa, temperature_c)
    if not 89.9 < twin.zenith < 90.9:  # refraction stops abruptly when the disc has set
        assert (
            separation(place.zenith_mdeg / 1000, place.azimuth_mdeg / 1000, twin.zenith, twin.azimuth) < 0.001
        )
        assert (place.air_mass_q20 == MISSING) == np.isnan(twin.air_mass)
    assert place.distance_q28 / 2**28 == pytest.approx(twin.distance, abs=1e-6)


def test_the_calendar_is_the_gregorian_one():
    for day in range(dates.LAST_DAY + 1):
        date = (EPOCH + day * 86400).item()
        assert dates.calendar_date(day) == (date.year, date.month, date.day)
        assert dates.day_number(date.year, date.month, date.day) == day


@pytest.mark.parametrize(
    "text", ["2026-02-29T00:00:00.000Z", "2026-01-01T24:00:00.000Z", "1999-12-31T00:00:00.000Z", "x"]
)
def test_an_impossible_time_is_refused(text):
    with pytest.raises(ValueError):
        dates.parse_iso_time(text)


def test_no_allocation_on_32_bits():
    random = np.random.default_rng(2)
    corners = [
        [*site_constants(latitude, longitude, pressure, temperature), day, millisecond]
        for latitude in (-90, -23.44, 0, 23.44, 90)
        for longitude in (-180, 0, 180)
        for pressure, temperature in ((250, 50), (1100, -70))
        for day in (0, 9668, dates.LAST_DAY)
        for millisecond in (0, 21600000, 43200000, 86399999)
    ]
    anywhere = [
        [
            *site_constants(*random.uniform(-1, 1, 2) * (90, 180), 1013, 12),
            *map(int, random.integers(0, (36525, 864e5))),
        ]
        for _ in range(400)
    ]
    assert_same_without_allocating(
        """
from sbshared import sun
place = sun.Sun()
out = array("i", [0] * 8)
def prepare(case): return sun.Site(*case[:3]), case[3], case[4]
def compute(case):
    sun.position(place, case[0], case[1], case[2])
    out[0] = place.zenith_mdeg; out[1] = place.azimuth_mdeg; out[2] = place.hour_angle_mdeg
    out[3] = place.east_q28; out[4] = place.north_q28; out[5] = place.mu_q28
    out[6] = place.air_mass_q20; out[7] = place.distance_q28
    return out
""",
        corners + anywhere,
    )
