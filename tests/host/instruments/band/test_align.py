"""`align` on logs of the real firmware with injected errors, and its fit on made-up sweeps."""

import json
import os
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from shadowband.instruments.band.alignment.advice import as_text, summary
from shadowband.instruments.band.alignment.fit import fit
from shadowband.instruments.band.alignment.sweeps import Sweeps
from shadowband.reference import sun
from shadowband.reference.geometry import BandGeometry
from shadowband.sim.imperfections import REALISTIC
from support.linked import live, wait_for_scans
from support.rig import shadowband, simulate, small_station

ERRORS = ("band_offset", "azimuth_error", "level_north", "level_east")


def station_at(latitude=36.0, longitude=-90.0, interval_s=1800, **sections):
    site = {"latitude": latitude, "longitude": longitude}
    logger = {"interval_s": interval_s, "watchdog": False}
    return small_station(site=site, logger=logger, head=None, battery=None, **sections)


def logged_day(tmp_path, faults=(), station=None, **options):
    outcome = simulate(tmp_path, station or station_at(), 64800, faults, start="2026-06-22T09:00", **options)
    return outcome.folder / "card"


def align(*arguments):
    result = shadowband("align", *arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    ("faults", "expected", "words"),
    [
        (["band-offset=2"], (2, 0, 0, 0), "2.0° toward the west"),
        (["azimuth-error=3"], (0, 3, 0, 0), "° anticlockwise"),
        (["band-offset=-2", "azimuth-error=-3", "level-north=1"], (-2, -3, 1, 0), "Raise the north side"),
    ],
)
def test_injected_errors_are_found_within_three_tenths_of_a_degree(tmp_path, faults, expected, words):
    card = logged_day(tmp_path, faults, weather="clouds")
    report = align(card)
    assert [report[name] for name in ERRORS] == pytest.approx(expected, abs=0.3)
    assert report["setup_errors"] == []
    assert words in shadowband("align", card).stdout


def test_the_home_angle_that_is_advised_mends_the_offset(tmp_path):
    actual = station_at()
    advice = " ".join(align(logged_day(tmp_path, ["band-offset=-6"]))["advice"])
    home = float(advice.split("home = ")[1].split()[0])
    mended = align(logged_day(tmp_path, ["band-offset=-6"], station_at(band={"home": home}), actual=actual))
    assert mended["advice"] == ["Nothing: the band is aligned."]


@pytest.mark.parametrize(
    ("faults", "site", "name", "words"),
    [
        ([], {"latitude": -36.0}, "hemisphere", "latitude = -36"),
        ([], {"longitude": 90.0}, "longitude_sign", "longitude = 90"),
        (["clock-step=-21600"], {}, "local_time", "UTC-6 h"),
    ],
)
def test_gross_errors_are_named(tmp_path, faults, site, name, words):
    report = align(logged_day(tmp_path, faults, actual=station_at(**site)))
    assert report["setup_errors"] == [name]
    assert words in report["advice"][0]


def test_a_slip_during_the_day_gets_no_advice_until_the_start_is_given(tmp_path):
    card = logged_day(tmp_path, ["band-offset=3@9h"])
    report = align(card)
    assert not report["explained"] and "--start" in report["advice"][0] and len(report["advice"]) == 1
    assert align(card, "--start", "2026-06-22T18:40")["band_offset"] == pytest.approx(3, abs=0.3)
    assert align(card, "--end", "2026-06-22T18:00")["band_offset"] == pytest.approx(0, abs=0.3)


def test_sweeps_are_fetched_from_a_running_logger(tmp_path):
    station = station_at(interval_s=60, alignment={"sweep_minutes": 1})
    with live(tmp_path / "live", station, 100, ["band-offset=2"]) as served:
        wait_for_scans(served.ports["console"], 7)
        report = align("--port", served.ports["console"], "--levelled", "--clock-error", 0)
    assert report["sweeps"] >= 3 and report["largest_offset"] == pytest.approx(2, abs=0.15)
    assert "under five hours" in report["advice"][-1]


def test_what_cannot_be_aligned_is_explained(tmp_path):
    def logs(station, **options):
        return simulate(tmp_path, station, 60, **options).folder / "card"

    (tmp_path / "notes.sbl").write_text("no log")
    overcast = logs(station_at(interval_s=20), weather="overcast")
    for arguments, words in [
        ([overcast], "sunshine"),
        ([overcast, "--start", "2030-01-01"], "no scans between"),
        ([overcast, "--port", tmp_path / "port"], "not both"),
        ([overcast, "--clock-error", "nan"], "number of seconds"),
        ([logs(station_at(interval_s=20, alignment={"sweep_minutes": 0}))], "sweep_minutes"),
        ([logs(small_station(band=None, channel=None))], "no scans of a shadow band"),
        ([tmp_path / "notes.sbl"], "notes.sbl"),
    ]:
        result = shadowband("align", *arguments)
        assert result.exit_code and words in result.stderr and not result.stdout


def made_up(
    latitude=36.0,
    tilt=15.0,
    hours=(-5, 5),
    band=0.0,
    turn=(0, 0, 0),
    clock_s=0,
    mirror=False,
    day=0,
    noise=0.05,
):
    """`noise` is in degrees. `turn` is the instrument's rotation vector, east, north and up."""
    time = (
        np.datetime64("2027-03-01T18:00:00")
        + 86400 * day
        + np.arange(3600 * hours[0], 3600 * hours[1], 1200).astype(int)
    )
    true = sun.position(time - clock_s, latitude, -90)
    time, zenith, azimuth = (
        part[true.zenith < 85] for part in (time, *np.radians([true.zenith, true.azimuth]))
    )
    vectors = np.column_stack(
        [np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)]
    )
    east, north, up = Rotation.from_rotvec(turn, degrees=True).inv().apply(vectors).T
    shape, believed = BandGeometry(tilt=tilt), sun.position(time, latitude, -90)
    shadow = shape.locate(np.degrees(np.arccos(up)), np.degrees(np.arctan2(east, north)), latitude)[0] - band
    offset = (-shadow if mirror else shadow) - shape.locate(believed.zenith, believed.azimuth, latitude)[0]
    offset += np.random.default_rng(0).normal(0, noise, len(time))
    return Sweeps(station_at(latitude, band={"tilt": tilt}), time, (offset + 180) % 360 - 180, set(), [])


def mounted(random, checked):
    """Sweeps of a random station and day, and its true errors. One in four has a single error.

    The sweeps have noise, an error that wanders over hours, a diffuser off the axis, and whole motor steps.
    """
    errors = random.normal(0, [1.5, 2, 0.3, 0.3, 1]) * [1, 1, 1, 1, random.choice([10, 30, 100])]
    if random.random() < 0.25:
        errors *= 3 * (np.arange(5) == random.integers(5))
    if checked:
        errors[2:] = random.normal(0, [0.08, 0.08, 3])
    band, azimuth, north, east, clock_s = errors
    latitude, microsteps = random.uniform(-55, 55), int(random.choice([2, 8, 8]))
    first, span = random.uniform(-5, 2), random.choice([1.2, 3, 6, 10])
    keys = {"tilt": random.choice([15, abs(latitude)]), "hours": (first, first + span), "noise": 0}
    keys |= {"band": band, "turn": (-north, east, -azimuth), "clock_s": round(clock_s)}
    sweeps = made_up(latitude, day=int(random.integers(365)), **keys)
    count, step = len(sweeps.time), 1.8 / microsteps
    hours = (sweeps.time - sweeps.time[:1]) / np.timedelta64(1, "h")
    phases = random.uniform(0, 2 * np.pi, (2, 1))
    wander = random.normal(0, 0.06, 2) @ np.sin(hours * [[random.uniform(0.5, 2)], [np.pi / 12]] + phases)
    stepping = step * (random.uniform(-0.5, 0.5) + random.normal(0, 0.15, count))
    offset = sweeps.offset + wander + stepping + random.normal(0, random.choice([0.02, 0.05, 0.15]), count)
    return replace(
        sweeps, station=sweeps.station.changed("band", microsteps=microsteps), offset=offset
    ), errors


@pytest.mark.parametrize("checked", [False, True])
def test_the_intervals_hold_the_truth(checked):
    """SHADOWBAND_FULL=1 and -s give the manual's figures."""
    random, misses, widths = np.random.default_rng(5), [], []
    while len(misses) < (300 if os.environ.get("SHADOWBAND_FULL") == "1" else 20):
        sweeps, errors = mounted(random, checked)
        if len(sweeps.time) >= 3:
            result = fit(sweeps, checked, 0 if checked else None)
            misses.append(abs(result.best.total - errors) / result.u95)
            widths.append(result.u95)
    print("inside", np.mean(np.less(misses, 1), axis=0), "median half-width", np.median(widths, axis=0))
    assert np.mean(np.less(misses, 1), axis=0).min() >= 0.9
    assert np.quantile(misses, 0.9) > 0.42  # 0.84 for normal errors, so they are not twice too wide


@pytest.mark.parametrize("clock_s", [-30, 120, 600])
def test_a_clock_error_lies_within_its_interval(clock_s):
    sweeps = made_up(clock_s=clock_s)
    report = summary(sweeps, fit(sweeps))
    for name, true in zip((*ERRORS, "clock_error_s"), (0, 0, 0, 0, clock_s), strict=True):
        assert abs(report[name] - true) < report["u95"][name]
    assert "120 s on the clock" in as_text(report)
    if clock_s == 600:
        assert re.search("cannot separate a band offset.* a clock error", report["advice"][0])


def test_the_key_uncertainty_is_one_standard_deviation():
    sweeps = made_up(band=1)
    report = summary(sweeps, fit(sweeps))
    for name, sigma in report["uncertainty"].items():
        assert 1.96 * sigma == pytest.approx(report["u95"][name], rel=0.01)


def test_a_short_span_says_what_it_cannot_separate():
    sweeps = made_up(hours=(-4, -3), band=1)
    advice = summary(sweeps, fit(sweeps, levelled=True, clock_error_s=0))["advice"]
    assert "cannot separate a band offset and an azimuth error, so log a morning" in advice[0]


@pytest.mark.parametrize(
    ("faults", "expected"),
    [(["clock-step=30"], (0, 0, 0, 0, 30)), (["band-offset=2", "azimuth-error=3"], (2, 3, 0, 0, 0))],
)
def test_a_noisy_and_reflecting_instrument(tmp_path, faults, expected):
    report = align(
        logged_day(tmp_path, faults, imperfections=replace(REALISTIC, flicker=0.3, reflection=4.6))
    )
    assert [report[name] for name in ERRORS] == pytest.approx(expected[:4], abs=0.3)
    for name, true in zip((*ERRORS, "clock_error_s"), expected, strict=True):
        assert abs(report[name] - true) < report["u95"][name]


def test_on_a_polar_axis_the_clock_is_a_band_offset_until_it_is_known():
    sweeps = made_up(tilt=36.0, clock_s=480)
    report = summary(sweeps, fit(sweeps))
    equal = report["indistinguishable"]["clock_error_s"]
    assert [240 * equal[name] for name in ERRORS[:3]] == pytest.approx([-1, 0, 0], abs=0.05)
    assert report["band_offset"] == pytest.approx(-2, abs=0.1)
    assert report["alternatives"][0]["clock_error_s"] == pytest.approx(480, abs=20)
    assert "check the clock" in as_text(report)
    known = summary(sweeps, fit(sweeps, clock_error_s=480))
    assert known["band_offset"] == pytest.approx(0, abs=0.1) and known["u95"]["clock_error_s"] < 12
    assert "480 s ahead" in known["advice"][0]


def test_knowing_the_level_and_the_clock_narrows_the_result():
    sweeps = made_up(band=2, turn=(0, 0, -3))
    wide, narrow = fit(sweeps), fit(sweeps, levelled=True, clock_error_s=0)
    assert wide.rivals and not narrow.rivals
    assert narrow.u95[0] < 0.35 and wide.u95[0] > 1


def test_outliers_and_a_reversed_motor():
    sweeps = made_up(band=2)
    sweeps.offset[[3, 17]] += [40, -6]
    assert fit(sweeps).best.errors[0] == pytest.approx(2, abs=0.1)
    sweeps = made_up(band=-80, mirror=True)
    report = summary(sweeps, fit(sweeps))
    assert report["setup_errors"] == ["motor_direction"] and "reverse = true" in report["advice"][0]
