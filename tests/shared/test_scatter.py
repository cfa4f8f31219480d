"""The integer AOD, cloud screen and C_fwd of whole scans, against the floats and on 32 bits."""

import base64
import itertools
import math
from array import array

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbshared import band, dates, logarithms, spectral, sun
from sbshared.fixed import MISSING
from shadowband.logs.crosscheck import Crosscheck
from shadowband.logs.recompute import recompute
from shadowband.record.integers import phase
from shadowband.record.scans import EPOCH, decode, record_type
from shadowband.reference import aureole, gases
from shadowband.reference import sun as reference_sun
from shadowband.station.compiler import compile_station
from support.rig import small_station
from support.wasm import assert_same_without_allocating

MFRSR = [415, 500, 615, 673, 870, 940, None]
RESPONSE = (1 - 0.2 * np.cos(np.radians(np.arange(181))) ** 6).tolist()


def station(wavelengths, site=(), channel=(), **band_keys):
    channels = [
        {"input": f"0x{0x48 + n // 4:x}/{n % 4}", "mv_per_unit": 1000, "toa": 1.9}
        | ({"wavelength_nm": nm} if nm else {"name": "si"})
        | dict(channel)
        for n, nm in enumerate(wavelengths)
    ]
    return small_station(site=dict(site), band=band_keys, channel=channels, head=None, battery=None)


def random_scans(place, rng, noise=1, count=250):
    """Times and counts, loosely of skies from clean to opaque, in runs of five, some of them spoiled."""
    instrument = place.instrument("band")
    starts = dates.day_number(2026, 1, 1) * 86400 + np.sort(rng.integers(0, 365 * 86400, 20 * count))
    zenith = reference_sun.position(EPOCH + starts, place.site.latitude, place.site.longitude).zenith
    seconds = (
        np.sort(rng.choice(starts[zenith < 79], count // 5, replace=False))[:, None] + range(0, 100, 20)
    ).ravel()
    position = reference_sun.position(EPOCH + seconds, place.site.latitude, place.site.longitude)

    def by_run(low, high):
        return np.repeat(rng.uniform(low, high, count // 5), 5)

    nm = instrument.correction.wavelengths_nm[:, None]
    aerosol = (
        10 ** by_run(-2.5, 0.7) * (nm / 500) ** -by_run(0, 1.8) * rng.choice([1, 1.2], count, p=[0.95, 0.05])
    )
    depth = (aerosol + gases.rayleigh_depth(nm) + gases.ozone_depth(nm)) * position.air_mass
    top = 1.9 * 16000 * position.mu / position.distance**2
    beam, sky = top * np.exp(-depth), top * -np.expm1(-depth) * 0.6 / (1 + 0.2 * depth)
    glow = beam * aerosol * position.air_mass * by_run(0.03, 0.15)
    sides = [0.05 * sky + glow * 0.4**pair for pair in range(len(instrument.section.sides))]
    hidden = np.array([0 * sky, *sides[::-1], beam + 0.05 * sky + 2.5 * glow, *sides, 0 * sky])
    counts = np.rint(beam + sky - hidden + rng.normal(0, noise, hidden.shape)).astype(int)
    counts = np.where(rng.random(counts.shape) < 0.002, rng.choice([32767, MISSING, 0], counts.shape), counts)
    return seconds, counts.reshape(-1, count).T


def stored_scans(place, seconds, counts, noise=0):
    compiled = compile_station(place)
    config, widths = compiled.config["instruments"][0], compiled.config["widths"]
    meter, mount, now = spectral.Spectrometer(config["spectrometer"]), band.Band(config["band"]), sun.Sun()
    records = []
    for second, readings in zip(seconds.tolist(), counts, strict=True):
        values = array("i", [*divmod(second, 86400), *[0] * (len(widths) - 2)])
        values[config["raw_at"] : config["raw_at"] + len(readings)] = array("i", readings)
        sun.position(now, sun.Site(*compiled.config["site"]), values[0], 1000 * values[1])
        flags = band.aim(mount, now) | spectral.subtract_dark(
            meter, values, config["raw_at"], array("i", [0] * 16)
        )
        values[config["slant_at"]] = mount.slant_mdeg
        for channel in range(meter.count):
            values[config["noise_at"] + channel], meter.noise_q8[channel] = 16 * noise, 256 * noise
        values[config["at"]] = spectral.correct(meter, mount, now, flags, values, config["results_at"])
        records.append(
            tuple(-0x8000 if (v, w) == (MISSING, 2) else v for v, w in zip(values, widths, strict=True))
        )
    return decode(compiled.description, np.array(records, record_type(compiled.description)))


@pytest.mark.parametrize(
    "place",
    [
        station(MFRSR, sides=[10, 20, 30]),
        station(MFRSR, {"latitude": -52}, {"sky_response": 0.95}, tilt="latitude", sides=[10, 20]),
        station([500], channel={"cosine_south_north": RESPONSE, "cosine_west_east": RESPONSE}),
        station([None], forward_scatter="auto"),
        station(
            [305, 340, 501, 502, 1020, 1625, 2200], {"pressure_hpa": 950, "ozone_du": 250}, sides=[10, 15]
        ),
        station(MFRSR, forward_scatter="oceanic"),
        station([None, 940], forward_scatter="urban"),
        station([415, 870], forward_scatter=1.3),
    ],
    ids=[
        "mb22",
        "southern mfrsr",
        "one channel",
        "silicon",
        "odd channels",
        "table",
        "table, no AOD",
        "constant",
    ],
)
@pytest.mark.parametrize("noise", [1, 12])
def test_integers_equal_floats(place, noise):
    stored = stored_scans(place, *random_scans(place, np.random.default_rng(4), noise), noise)
    check = Crosscheck()
    check.add(stored)
    assert not check.excused
    names = [
        name for name in check.fields if name.startswith(("dni", "dhi", "ghi", "c_fwd", "aod", "angstrom"))
    ]
    assert {name: check.fields[name].worst for name in names if check.fields[name].failed} == {}
    assert min(check.fields[name].compared for name in names if "aod" not in name) > 80
    exact = recompute(stored)
    for name in ("cloud", "c_fwd_fallback", "sides_bright", "low_aod"):
        assert list(stored.flags[name]) == list(exact.flags[name])
    assert 0 < stored.flags["cloud"].mean() < 0.8


def test_aod_and_angstrom_by_hand():
    """At perihelion, 0.9833 AU from the sun, through AOD = 0.3 (λ / 500 nm)^-1.4."""
    nm = np.array([415, 500, 870, 1020])
    place = station(nm.tolist(), {"pressure_hpa": 800, "ozone_du": 400}, forward_scatter="none")
    second = np.array([dates.day_number(2026, 1, 3) * 86400 + 18 * 3600])
    position = reference_sun.position(EPOCH + second, 36, -90, 800)
    aod = 0.3 * (nm / 500) ** -1.4
    depth = aod + gases.rayleigh_depth(nm, 800) + gases.ozone_depth(nm, 400)
    beam = np.rint(1.9 * 16000 / 0.9833**2 * position.mu * np.exp(-depth * position.air_mass)).astype(int)
    stored = stored_scans(place, second, [np.r_[beam, beam, 0 * beam, beam, beam] + 500])
    for scans in (stored, recompute(stored)):
        assert [scans.values[f"aod_{label}"][0] for label in nm] == pytest.approx(aod, abs=2e-4)
        assert scans.values["angstrom"][0] == pytest.approx(1.4, abs=0.002)


@given(st.lists(st.integers(-5, 2**30 - 1), min_size=1, max_size=9))
def test_logarithms(values):
    logs_q20 = array("i", values)
    logarithms.take(logs_q20, logs_q20)
    expected = [math.log(value) * 2**20 if value > 0 else MISSING for value in values]
    assert list(logs_q20) == pytest.approx(expected, abs=3e-6 * 2**20)


def heaviest(config, sign):
    """The same network with weights as large as a model file may have, all of one sign."""
    auto = config["spectrometer"]["scatter"]["auto"]
    rows = [
        [min(127, 4032 // columns)] * rows * columns
        for rows, columns in aureole.shapes(auto["pairs"], auto["widths"])
    ]
    auto["weights"] = base64.b64encode(bytes(128 + sign * weight for row in rows for weight in row)).decode()
    return config


def test_no_allocation_on_32_bits_at_the_limits():
    def compiled(wavelengths, site=(), channel=(), **keys):
        place = station(wavelengths, site, channel, low_sun=88, sides=[10, 20, 30], **keys)
        return compile_station(place).config["instruments"][0]

    dull = {"cosine_south_north": [0.05] * 181, "cosine_west_east": [0.05] * 181, "sky_response": 2}
    huge = {"toa": 1e6, "mv_per_unit": 1e7, "range_v": 0.256}
    tiny = {"toa": 1e-6, "mv_per_unit": 1e-4} | dull
    thick = {"pressure_hpa": 1100, "ozone_du": 700}
    configs = [
        compiled([415, 500, 870]),
        compiled([250, 320, 369], thick, huge, tilt=90),
        compiled([320, 1700, 4000], thick, tiny),
        heaviest(compiled([320, 321, 1700], thick, huge), 1),
        heaviest(compiled([500, 560, 625], thick, huge), 1),
        heaviest(compiled([320, 330, 1700], thick, tiny), -1),
        compiled([320, 940, 1700], thick, huge, forward_scatter="oceanic"),
    ]
    top = 32700
    shapes = [[top, top, top, top, -top], [top, -top, top, -top, -top], [-top, top, top, top, -top]]
    shapes += [[top, 0, 0, 0, -top], [top, top, top, top, top - 1], [2, 2, 2, 1, 0], [0] * 5]
    shapes += [[9000, 8950, 8930, 8900, 2000], [9000, MISSING, 8930, 8900, 2000], [MISSING] * 5]
    scans = [[*shape, *shape[3::-1]] for shape in shapes]
    cases = [
        [
            index,
            phase(zenith),
            phase(azimuth),
            dark_q8,
            *np.array([scans[(first + step) % 10] for step in steps]).T.ravel().tolist(),
        ]
        for index, (zenith, azimuth, dark_q8), steps, first in itertools.product(
            range(len(configs)),
            [(0, 0, 0), (60, 100, -top * 256), (87.9, 200, top * 256), (89.999, 1, 0)],
            [(0, 0, 0), (0, 7, 3)],
            range(10),
        )
    ]
    results = assert_same_without_allocating(
        f"""
from sbshared import band, spectral, sun
configs = {configs!r}
meters = [spectral.Spectrometer(config["spectrometer"]) for config in configs]
bands = [band.Band(config["band"]) for config in configs]
place, out = sun.Sun(), array("i", [0] * 17)
place.day = 36524
def prepare(case): return case, array("i", case[4:]), array("i", case[3:4] * 3)
def compute(prepared):
    case, counts, dark_q8 = prepared
    sun.point(place, case[1], case[2])
    place.millisecond += 20000 if case[0] > 5 else 100000
    meter, mount = meters[case[0]], bands[case[0]]
    flags = band.aim(mount, place) | spectral.subtract_dark(meter, counts, 0, dark_q8)
    meter.noise_q8[0] = meter.noise_q8[1] = 900 if case[4] & 8 else 32767 << 4
    out[0] = spectral.correct(meter, mount, place, flags, out, 1)
    return out
""",
        cases,
    )
    for flag in (band.CLOUD, band.C_FWD_FALLBACK, band.LOW_AOD):
        assert 0 < sum(bool(result[0] & flag) for result in results) < len(results)
