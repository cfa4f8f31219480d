"""The simulated station's errors, against brute force and the sizes that were asked for."""

import random
from dataclasses import asdict, replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from shadowband.reference import thermistor
from shadowband.sim import specimen
from shadowband.sim.imperfections import IDEAL, REALISTIC
from shadowband.sim.sbsim import noise, shadow
from shadowband.sim.sky import builtin_sky
from shadowband.sim.spn1 import sensor_light
from support.rig import MORNING, simulate, small_station
from support.thermopiles import PSP, station


def world(**sizes):
    random.seed(1)
    return SimpleNamespace(us=0, spec={"imperfections": asdict(replace(IDEAL, **sizes))})


def across_a_disc(radius):
    x, y = np.meshgrid(*[np.linspace(-1, 1, 60)] * 2)
    return radius * x[x**2 + y**2 <= 1]


@pytest.mark.parametrize("diffuser", [0, 0.2, 0.86, 2.86, 6])
def test_the_shadow_is_that_of_rays_from_the_suns_disc_to_the_diffusers(diffuser):
    spots = across_a_disc(diffuser)
    rays = spots[::3, None] + across_a_disc(shadow.SUN)[::7]
    for miss in np.arange(0, 11, 0.37):
        assert shadow.beam_passing(miss, 4.29, diffuser) == pytest.approx(
            np.mean(abs(miss + rays) > 4.29), abs=0.01
        )
        hidden = np.arctan((miss + spots + 4.29) / 2.2) - np.arctan((miss + spots - 4.29) / 2.2)
        assert shadow.aureole_passing(miss, 4.29, diffuser, [[1 / np.pi, 2.2]]) == pytest.approx(
            1 - hidden.mean() / np.pi, abs=0.003
        )


def test_a_wide_diffuser_leaks_under_a_high_sun_and_not_when_a_slant_foreshortens_it(tmp_path):
    """Its radius of 5.7° is over the band's 4.3°, and at a slant of 66° it is 2.7°."""
    planned = small_station(band={"forward_scatter": "none"}, alignment={"sweep_minutes": 0})
    for start, share in (("2026-06-22T18:02:00", 0.86), ("2026-06-22T13:10:00", 1)):
        runs = [
            simulate(tmp_path, planned, 20, start=start, imperfections=replace(IDEAL, diffuser=size))
            for size in (40, 6)
        ]
        wide, small = (run.data["dni_870"].iloc[0] for run in runs)
        assert wide / small == pytest.approx(share, abs=0.02)


@pytest.mark.parametrize("hertz", [50.04, 59.9])
@pytest.mark.parametrize("duration_us", [1209, 8125, 20000])
def test_a_conversion_gets_the_mean_of_the_hum(hertz, duration_us):
    mains = world(hum=1000, mains=hertz)
    pickup = noise.Pickup(mains, 32768)
    for mains.us in range(0, 40000, 1700):
        phase = 2e-6 * np.pi * hertz * (mains.us + np.arange(duration_us))
        hum = np.sin(phase) + 0.2 * np.sin(2 * phase + 1) + 0.3 * np.sin(3 * phase)
        assert pickup.volts(duration_us) == pytest.approx(1000 * hum.mean(), abs=14)


@pytest.mark.parametrize(("duration_us", "counts"), [(8000, 4), (2000, 8)])
def test_white_noise_falls_with_the_root_of_a_conversions_time(duration_us, counts):
    pickup = noise.Pickup(world(noise=4), 32768)
    values = np.array([pickup.volts(duration_us) for _ in range(20000)])
    assert values.std() == pytest.approx(counts, rel=0.03) and abs(values.mean()) < 0.03 * counts


def test_flicker_outlasts_a_position_and_is_mostly_common():
    clock = world(flicker=1)
    flicker = noise.Flicker(clock, 2)
    errors = pd.DataFrame([flicker.errors() for clock.us in range(0, 2 * 10**9, 100000)])
    assert errors.std().tolist() == pytest.approx([0.01, 0.01], rel=0.05)
    assert errors[0].corr(errors[1]) == pytest.approx(0.7, abs=0.03)
    assert errors[0].autocorr(4) == pytest.approx(np.exp(-1), abs=0.04)


def test_thermistors_differ_within_their_tolerance():
    planned = station(pyranometer=[PSP])
    stated = planned.instrument("psp").section.case.steinhart_hart
    code = np.linspace(0.115, 0.495, 9) * 2**23  # 50 to 0 °C
    errors = []
    for seed in range(60):
        [part] = specimen.parts(planned, replace(REALISTIC, seed=seed))
        true = [thermistor.temperature(code, 30000, part[key]["steinhart_hart"]) for key in ("case", "dome")]
        errors.append(true - thermistor.temperature(code, 30000, stated))
    errors = np.array(errors)
    assert 0.095 < abs(errors).max() < 0.101
    assert np.std(errors[:, 0, 0] - errors[:, 1, 0]) > 0.06, "the dome's against the case's"
    assert np.std(errors[:, 0, 0] - errors[:, 0, -1]) > 0.06, "warm against cold"


@pytest.mark.parametrize("langley", [False, True])
def test_calibrations_are_as_good_as_the_station_states(langley):
    keys = {"wavelength_nm": 500, "input": "0x48/0", "mv_per_unit": 700, "toa": 1.9}
    keys |= {"calibration_u95_pct": 3, "toa_u95_pct": 1, "toa_from_langley": langley}
    [channel] = small_station(channel=[keys]).instrument("band").channels
    specimens = [replace(REALISTIC, seed=seed) for seed in range(1000)]
    gain = np.array([specimen.gain(errors, "500", channel) for errors in specimens])
    signal = gain * [specimen.toa_ratio(errors, channel) for errors in specimens]
    assert 1.96 * gain.std() == pytest.approx(0.03, rel=0.06)
    assert 1.96 * signal.std() == pytest.approx(0.01 if langley else np.hypot(0.01, 0.03), rel=0.06)
    assert specimen.gain(IDEAL, "500", channel) == specimen.toa_ratio(IDEAL, channel) == 1


def test_the_skys_cosine_error_is_the_mean_of_the_beams():
    section = SimpleNamespace(cosine_u95_pct=5)
    zenith, azimuth = np.meshgrid(np.arange(0.5, 90), np.arange(0, 360, 10))
    beam, sky = specimen.angular(REALISTIC, "500", section, zenith, azimuth)
    assert abs(sky - 1) > 0.002
    assert np.average(beam, weights=np.sin(np.radians(2 * zenith))) - 1 == pytest.approx(sky - 1, rel=0.01)


def test_wherever_the_sun_is_an_spn1_has_a_sensor_in_full_sun_and_one_in_full_shade():
    zenith, azimuth = (grid.ravel() for grid in np.meshgrid(np.arange(0, 90, 0.7), np.arange(0, 360, 1.3)))
    beam = pd.DataFrame({"ghi": 1.0, "dni": 1.0, "dhi": 0.0, "cloud": 0.0}, range(len(zenith)))
    light = np.array(sensor_light(beam, zenith, azimuth, IDEAL))
    assert (light.min(axis=0) == 0).all() and np.ptp(light.max(axis=0)) == 0
    assert light.mean() / light.max() == pytest.approx(0.5, abs=0.01)


def test_an_spn1_takes_a_changing_part_of_the_aureole_for_beam():
    table = builtin_sky(small_station(), np.datetime64(MORNING), 4 * 3600, "clear").table
    angles = table["zenith"].to_numpy(), table["azimuth"].to_numpy()
    real, ideal = (np.ptp(sensor_light(table, *angles, replace(IDEAL, spn1_aureole=on)), 0) for on in (1, 0))
    excess = real / ideal - 1
    assert 0.005 < excess.min() < excess.max() / 1.3 and excess.max() < 0.05
