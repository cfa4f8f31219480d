"""A whole scan's arithmetic: integers against floats on the same counts."""

from array import array

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from sbshared import band, dates, spectral, sun
from sbshared.fixed import MISSING
from shadowband.logs.recompute import recompute
from shadowband.record.integers import phase
from shadowband.record.scans import EPOCH, decode, record_type
from shadowband.record.sections import ADS1115_RANGES_V
from shadowband.reference import sun as reference_sun
from shadowband.station.compiler import compile_station
from support.rig import small_station
from support.wasm import assert_same_without_allocating

NOON = (dates.day_number(2026, 6, 22), 18 * 3600)


def one_channel(site=(), band_keys=(), **channel):
    channel = {"wavelength_nm": 500, "input": "0x48/0", "mv_per_unit": 1000, "saturation_v": 5.5} | channel
    return small_station(site=dict(site), band=dict(band_keys), channel=[channel], head=None, battery=None)


def scan(station, day, second, counts, dark_q8=0):
    """What the board would store for these counts, and the float recomputation of that record."""
    compiled = compile_station(station)
    config = compiled.config["instruments"][0]
    meter, limits, place = spectral.Spectrometer(config["spectrometer"]), band.Band(config["band"]), sun.Sun()
    values = array("i", [0] * len(compiled.config["widths"]))
    values[:2] = array("i", [day, second])
    values[config["raw_at"] : config["raw_at"] + len(counts)] = array("i", counts)
    values[config["dark_at"]] = dark_q8
    sun.position(place, sun.Site(*compiled.config["site"]), day, 1000 * second)
    flags = band.aim(limits, place) | spectral.subtract_dark(
        meter, values, config["raw_at"], array("i", [dark_q8])
    )
    values[config["at"]] = spectral.correct(meter, limits, place, flags, values, config["results_at"])
    widths = compiled.config["widths"]
    record = tuple(-0x8000 if (v, w) == (MISSING, 2) else v for v, w in zip(values, widths, strict=True))
    stored = decode(compiled.description, np.array([record], record_type(compiled.description)))
    return stored, recompute(stored, station)


def bench_table(droop, lean):
    """A diffuser's response: it droops toward both horizons, and one side reads higher."""
    angle = np.radians(np.arange(181))
    return (1 - droop * np.cos(angle) ** 6 + lean * np.cos(angle)).tolist()


@st.composite
def scans(draw):
    site = {"latitude": draw(st.floats(-90, 90)), "longitude": draw(st.floats(-180, 180))}
    day = draw(st.integers(dates.day_number(2020, 1, 1), dates.day_number(2060, 12, 31)))
    seconds = np.arange(draw(st.integers(0, 599)), 86400, 600)
    zenith = reference_sun.position(EPOCH + day * 86400 + seconds, **site).zenith
    assume((zenith <= 80).any())
    channel = {
        "range_v": draw(st.sampled_from(ADS1115_RANGES_V[1:])),
        "mv_per_unit": 10 ** draw(st.floats(-4, 7)),
        "sky_response": draw(st.floats(0.5, 2)),
    }
    if draw(st.booleans()):
        for key in ("cosine_south_north", "cosine_west_east"):
            channel[key] = bench_table(draw(st.floats(-0.3, 0.4)), draw(st.floats(-0.1, 0.1)))
    band_keys = {"forward_scatter": draw(st.floats(0.5, 4)), "tilt": 15.0 * draw(st.integers(0, 6))}
    unshaded = draw(st.integers(-100, 32000))
    counts = [
        draw(st.integers(-100, 32766) | st.integers(unshaded * 9 // 10 - 20, unshaded + 20)) for _ in range(4)
    ]
    second = int(draw(st.sampled_from(seconds[zenith <= 80].tolist())))
    return (
        one_channel(site, band_keys, **channel),
        day,
        second,
        [unshaded, *counts],
        draw(st.integers(-9999, 99999)),
    )


@settings(max_examples=400, deadline=None)
@given(scans())
def test_integers_equal_floats(case):
    stored, exact = scan(*case)
    full_scale = case[0].instrument("band").channels[0].full_scale
    for name in ("dni_500", "dhi_500", "ghi_500"):
        if stored.flags["out_of_range"][0]:
            assert np.isnan(stored.values[name][0])
            assert max(abs(exact.values[f"{part}_500"][0]) for part in ("dni", "dhi")) > 12 * full_scale
        else:
            # A negative beam or diffuse, which no sky gives, leaves GHI as the difference of two terms.
            cancels = name == "ghi_500" and exact.values["dni_500"][0] * exact.values["dhi_500"][0] < 0
            allowed = 2e-5 * full_scale + cancels * 1e-4 * abs(exact.values["dhi_500"][0])
            assert stored.values[name] == pytest.approx(exact.values[name], rel=5e-4, abs=allowed)


def test_the_band_equations_by_hand():
    """1 count is 1/16,000 of a unit. The sides miss 400 counts, and C_fwd = 1.25 makes that 500."""
    station = one_channel(band_keys={"forward_scatter": 1.25}, sky_response=0.8)
    stored, _ = scan(station, *NOON, [16100, 15600, 3600, 15800, 16100], 100 * 256)
    mu = reference_sun.position(stored.time, 36, -90).mu
    assert stored.values["dhi_500"] == pytest.approx(4000 / 16000 / 0.8, abs=1e-5)
    assert stored.values["dni_500"] == pytest.approx(12000 / 16000 / mu, abs=1e-5)
    assert stored.values["ghi_500"] == pytest.approx(0.3125 + 0.75, abs=1e-5)


@pytest.mark.parametrize(
    ("time", "counts", "flag", "missing"),
    [
        (NOON, [32767, 9000, 2000, 9000, 9100], "saturated", ["dni", "dhi", "ghi"]),
        (NOON, [9100, 9000, 2000, 9000, 8800], "sky_changed", []),
        (NOON, [9100, 9000, MISSING, 9000, 9100], None, ["dni", "dhi", "ghi"]),
        ((NOON[0], 11 * 3600), [300, 295, 200, 295, 300], "low_sun", ["dni"]),
        ((NOON[0], 6 * 3600), [3, *[MISSING] * 4], "night", ["dni"]),
    ],
)
def test_what_cannot_be_computed_is_missing(time, counts, flag, missing):
    for result in scan(one_channel(), *time, counts):
        assert [
            name for name in ("dni", "dhi", "ghi") if np.isnan(result.values[f"{name}_500"][0])
        ] == missing
        raised = {name for name in ("saturated", "sky_changed", "low_sun", "night") if result.flags[name][0]}
        assert raised == ({flag} if flag else set())


def test_an_amplifier_that_clips_below_the_converters_range_counts_as_saturated():
    stored, _ = scan(one_channel(range_v=4.096, saturation_v=3.2), *NOON, [25600, 25000, 2000, 25000, 25600])
    assert stored.flags["saturated"][0]


def test_no_allocation_on_32_bits_at_the_limits_of_the_station_file():
    configs = [
        compile_station(
            one_channel(
                {"latitude": latitude},
                {"forward_scatter": c_fwd, "low_sun": 88, "sky_change_pct": 100, "tilt": tilt},
                mv_per_unit=mv_per_unit,
                sky_response=sky,
                cosine_south_north=[response] * 181,
                cosine_west_east=[0.05, 1.999] * 90 + [response],
            )
        ).config["instruments"][0]
        for latitude, tilt, c_fwd, mv_per_unit, sky, response in [
            (90, 90, 4, 1e-4, 0.5, 0.05),
            (-90, 0, 4, 1e7, 0.5, 1.999),
            (0, 15, 0.5, 1023, 2, 0.05),
            (36, 36, 1, 1025, 1, 1.999),
        ]
    ]
    top = 32766
    readings = [
        [top] * 5,
        [-top] * 5,
        [top, -top, top, -top, top],
        [-top, top, -top, top, -top],
        [top, 0, 0, 0, -top],
    ]
    readings += [[9000, 8900, 2000, 8950, 9001], [MISSING] * 5, [32767] * 5]
    cases = [
        [index, phase(zenith), phase(azimuth), dark_q8, *counts]
        for index in range(len(configs))
        for zenith, azimuth in [(0, 0), (45.5, 359.999), (80, 135), (87.99, 270), (89.999, 44), (170, 10)]
        for dark_q8 in (-top * 256, 0, top * 256)
        for counts in readings
    ]
    results = assert_same_without_allocating(
        f"""
from sbshared import band, dark, spectral, sun
configs = {configs!r}
meters = [spectral.Spectrometer(config["spectrometer"]) for config in configs]
bands = [band.Band(config["band"]) for config in configs]
tracker, place, out = dark.Dark([0], 3600), sun.Sun(), array("i", [0] * 7)
def prepare(case): return case, array("i", case[4:]), array("i", case[3:4])
def compute(prepared):
    case, counts, dark_q8 = prepared
    sun.point(place, case[1], case[2])
    place.hour_angle_mdeg = 180000
    dark.track(tracker, place, counts, 0)
    flags = band.aim(bands[case[0]], place) | spectral.subtract_dark(meters[case[0]], counts, 0, dark_q8)
    out[0] = spectral.correct(meters[case[0]], bands[case[0]], place, flags, out, 3)
    out[1] = bands[case[0]].slant_mdeg
    out[2] = tracker.offsets_q8[0]
    return out
""",
        cases,
    )
    assert any(result[0] & band.OUT_OF_RANGE for result in results)
    assert any(result[3] != MISSING for result in results)
