"""The flags for a diffuser that is partly lit or partly shaded, against rays traced from a disc."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sbshared.shading import NEAR_AXIS, UNCOVERED
from shadowband.errors import ShadowbandError
from shadowband.instruments.band.watch import float_watch, integer_watch
from shadowband.logs.recompute import recompute
from shadowband.reference import shading
from shadowband.reference.geometry import BandGeometry
from shadowband.reference.sun import Sun
from shadowband.station.file import parse_station
from support.data import data_file
from support.rig import simulate, small_station
from support.tables import corrected
from support.wasm import assert_same_without_allocating

STATION = """
[site]
latitude = 36
longitude = -90
[[channel]]
wavelength_nm = 500
input = "0x48/0"
mv_per_unit = 700
[band]
"""
BANDS = {
    "MB-22": (BandGeometry(), 10, 0.225),
    "20 mm": (BandGeometry(diffuser_mm=20), 10, 0.0),
    "narrow": (BandGeometry(width_mm=12, diffuser_mm=10), 10, 0.45),
    "polar": (BandGeometry(90, 14, 40, 20, 8), 9, 0.45),
    "wide": (BandGeometry(60, 30, 30, 35, 25), 35, 0.225),
}


def lit_share(shape, zenith, azimuth, turn, grow_mm=0.0):
    """Of rays from the diffuser's rim to the sun's, with the band `turn` degrees off the sun.

    The band is a strip of a cylinder. Vectors are east, north and up, with the motor in the south.
    """
    zenith, azimuth, tilt = np.radians(zenith), np.radians(azimuth), np.radians(shape.tilt)
    sun = np.array([np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)]).T
    motor = np.array([0, -np.cos(tilt), -np.sin(tilt)])
    outward = sun - np.outer(sun @ motor, motor)
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    outward = outward * np.cos(np.radians(turn)) + np.cross(motor, outward) * np.sin(np.radians(turn))
    frame = np.stack([np.broadcast_to(motor, sun.shape), outward, np.cross(motor, outward)], axis=2)

    ring = np.exp(2j * np.pi * np.arange(24) / 24)
    rim = (shape.diffuser_mm / 2 + grow_mm) * np.array([ring.real, ring.imag, 0 * ring.real]).T
    level = np.array([np.cos(azimuth), -np.sin(azimuth), 0 * azimuth]).T[:, None]
    limb = level * ring.real[::2, None] + np.cross(sun[:, None], level) * ring.imag[::2, None]
    start = (rim @ frame)[:, :, None]
    ray = ((sun[:, None] + np.radians(0.267) * limb) @ frame)[:, None]
    a, b = (ray[..., :2] ** 2).sum(-1), (start[..., :2] * ray[..., :2]).sum(-1)
    c = (start[..., :2] ** 2).sum(-1) - shape.radius_mm**2
    hit = start + ray * ((np.sqrt(b**2 - a * c) - b) / a)[..., None]
    arc = np.degrees(np.arctan2(hit[..., 1], hit[..., 0]))
    return 1 - ((abs(hit[..., 2]) < shape.width_mm / 2) & (arc > 0) & (arc < shape.length)).mean(axis=(1, 2))


def suns(shape, count):
    random = np.random.default_rng(0)
    zenith, azimuth = np.degrees(np.arccos(random.uniform(0.09, 1, count))), random.uniform(0, 360, count)
    arc = shape.locate(zenith, azimuth, 36)[1]
    kept = (arc > 20) & (arc < shape.length - 1)
    return Sun(zenith[kept], azimuth[kept], zenith[kept], zenith[kept])


@pytest.mark.parametrize("name", BANDS)
def test_the_flags_are_those_of_a_ray_trace(name):
    shape, side, step = BANDS[name]
    sun = suns(shape, 800)
    near_axis, uncovered = shading.edges(float_watch(shape, side, True, step), sun)

    def traced(turns, grow):
        return np.array(
            [lit_share(shape, sun.zenith, sun.azimuth, t, grow * shape.diffuser_mm) for t in turns]
        )

    # A slightly smaller diffuser is sound in every unflagged scan, and a larger one in no flagged one.
    slack = 0.04 if name == "wide" else 0.01
    sides, middle = (side - step, step - side), (-step, step)
    assert (traced(sides, -slack)[:, ~near_axis] == 1).all()
    assert (traced(middle, -slack)[:, ~uncovered] == 0).all()
    assert (traced(sides, slack).min(axis=0) < 1)[near_axis & ~uncovered].all()
    assert (traced(middle, slack).max(axis=0) > 0)[uncovered].all()
    assert 0.01 < (near_axis | uncovered).mean() < 0.9


def test_the_board_agrees_in_either_hemisphere():
    watches, cases, expected = [], [], []
    for shape, side, step in BANDS.values():
        sun = suns(shape, 200)
        near_axis, uncovered = shading.edges(float_watch(shape, side, True, step), sun)
        for south, azimuth in ((True, sun.azimuth), (False, (180 - sun.azimuth) % 360)):
            phases = (np.column_stack([sun.zenith, azimuth]) / 360 * 2**28).astype(int).tolist()
            cases += [[*angles, len(watches)] for angles in phases]
            watches.append(integer_watch(float_watch(shape, side, south, step)))
            expected += list(NEAR_AXIS * near_axis + UNCOVERED * uncovered)
    program = f"""
from sbshared import shading, sun
watches = [shading.Watch(config) for config in {watches!r}]
place = sun.Sun()
out = array("i", [0])
def prepare(case):
    sun.point(place, case[0], case[1])
    return watches[case[2]]
def compute(watch):
    out[0] = shading.edges(watch, place)
    return out
"""
    assert (np.ravel(assert_same_without_allocating(program, cases)) != expected).sum() <= 2


@pytest.mark.parametrize("engine", ["reference", "firmware"])
def test_correct_flags_the_scans_that_a_20_mm_diffuser_spoils(tmp_path, engine):
    skies = pd.read_csv(data_file("mie_skies.csv")).query("wavelength_nm == 500")
    (tmp_path / "station.toml").write_text(STATION + "diffuser_mm = 20")
    options = "--station", tmp_path / "station.toml", "--engine", engine, "--forward-scatter", "none"
    flagged = corrected(tmp_path, skies, *options)["flags"].str.contains("near_axis|uncovered").to_numpy()
    zenith, azimuth = (
        skies["zenith"],
        np.where(skies["latitude"] < 0, 180 - skies["azimuth"], skies["azimuth"]),
    )

    def spoiled(diffuser_mm, step):
        shape = BandGeometry(diffuser_mm=diffuser_mm)
        west, middle, east = (
            lit_share(shape, zenith, azimuth, turn) for turn in (step - 10, step, 10 - step)
        )
        return (west < 1) | (east < 1) | (middle > 0)

    assert spoiled(20, 0).any() and flagged[spoiled(19.9, 0)].all()
    assert not flagged[~spoiled(20.2, 0.225)].any()


@pytest.mark.parametrize(
    "keys", ["diffuser_mm = 30", "diffuser_mm = 6\nwidth_mm = 10\nradius_mm = 600\nmicrosteps = 16"]
)
def test_a_diffuser_that_cannot_be_covered_is_refused(keys):
    with pytest.raises(ShadowbandError, match=r"diffuser_mm = .* radius_mm = .* width_mm = "):
        parse_station(STATION + keys, "station.toml")


def test_a_narrow_band_without_the_key_opens_and_its_scans_are_flagged(tmp_path):
    keys = parse_station(STATION + "width_mm = 5", "station.toml").keys
    outcome = simulate(tmp_path, small_station(band=keys["band"], head=None, battery=None), 60)
    assert outcome.flagged("diffuser_uncovered").all() and outcome.crosscheck().passed


def test_a_log_is_judged_anew_for_another_diffuser(tmp_path):
    station = small_station(head=None, battery=None)
    scans = simulate(tmp_path, station, 60, start="2026-12-21T18:00").runs[0]  # 45.6° from the axis
    assert not scans.flags["near_axis"].any()
    assert recompute(scans, station.changed("band", diffuser_mm=20)).flags["near_axis"].all()


def test_a_log_from_before_the_key_keeps_its_near_axis(tmp_path):
    scans = simulate(tmp_path, small_station(head=None, battery=None), 60).runs[0]
    flags = tuple(flag for flag in scans.description.flags if flag.name != "diffuser_uncovered")
    scans.flags["near_axis"][:] = True
    older = replace(scans, description=replace(scans.description, flags=flags))
    assert recompute(older).flags["near_axis"].all() and not recompute(scans).flags["near_axis"].any()


@pytest.mark.parametrize("from_band", [False, True])
def test_the_flags_spoil_a_broadband_dni_only_if_it_is_the_band_s(from_band):
    fit = {"channels": [500], "coefficients": [700]}
    station = small_station(broadband={"ghi": fit, "dni": fit} if from_band else None)
    flags = {flag.name: flag for flag in station.instrument("shading").flags}
    for name in ("near_axis", "diffuser_uncovered"):
        assert [flags[name].spoils_field(part) for part in ("dni", "dhi", "ghi")] == [from_band, from_band, 0]
