"""Leaning on the scans before: integers against floats, what it gains, and the bias that it leaves."""

from array import array

import numpy as np
import pytest

from sbshared import neighbours
from sbshared.fixed import MISSING
from shadowband.reference import neighbours as twin
from shadowband.reference import sun
from shadowband.reference.geometry import BandGeometry
from support.wasm import assert_same_without_allocating

DEPTHS = np.array([[0.31, 0.14, 0.06, 0.04, 0.015], [1.25, 1, 0.8, 0.7, 0.5]])  # Rayleigh; AOD over 500 nm's


def sky(seconds, aod):
    """The unshaded light, the beam and what three pairs hide on an equinox at 36° N, by single scattering."""
    shape = BandGeometry()
    place = sun.position(np.datetime64("2026-03-20T00:00", "s") + seconds, 36, 0)
    slants, arcs = shape.locate(place.zenith, place.azimuth, 36)
    air, haze = DEPTHS[0, :, None], DEPTHS[1, :, None] * np.broadcast_to(aod, seconds.shape)
    hidden = np.zeros((3, 5, len(seconds)))
    for n, (slant, arc, mu) in enumerate(zip(slants, arcs, place.mu, strict=True)):
        directions, weights = shape.quadrature(slant + np.array([-10, 10, -20, 20, -30, 30]))
        cosine = np.tensordot(np.ravel(shape.direction(slant, arc)), directions, 1)
        own, up = haze[:, n, None, None], np.maximum(directions[2], 1e-3) + 1e-9
        phase = air[..., None] * 0.75 * (1 + cosine**2) + own * 0.51 / (1.49 - 1.4 * cosine) ** 1.5
        depth = air[..., None] + own
        radiance = phase / (4 * np.pi * depth) * mu / (mu - up) * (np.exp(-depth / mu) - np.exp(-depth / up))
        hidden[:, :, n] = (radiance * weights).sum(axis=-1).reshape(5, 3, 2).mean(axis=-1).T
    beam = place.mu * np.exp(-(air + haze) / place.mu)
    diffuse = (place.mu - beam) * (0.5 * air + 0.8 * haze) / (air + haze)
    return 16000 * (beam + diffuse), 16000 * beam, 16000 * hidden


def leant(light, seconds, share, copies=1):
    """The errors of what the pairs hide over the noise, before and after, and the share of noise told."""
    unshaded, beam, hidden = (np.tile(part, copies) for part in light)
    seconds = (seconds + 10**6 * np.arange(copies)[:, None]).ravel()
    rng, noise = np.random.default_rng(1), share * unshaded
    common = rng.normal(0, 0.5**0.5, noise.shape)
    error = common + rng.normal(0, 0.5**0.5, hidden.shape)
    steady = np.ones(len(seconds), bool)
    shift, left = twin.lean(unshaded + common * noise, beam, hidden + error * noise, noise, seconds, steady)
    return [
        part.reshape(*part.shape[:-1], copies, -1) for part in (error, error + shift / noise, left / noise)
    ]


def test_a_steady_sky_halves_the_noise_and_says_so():
    seconds = 10 * 3600 + 20 * np.arange(30)
    before, after, told = (part[..., 3:] for part in leant(sky(seconds, 0.2), seconds, 0.003, 40))
    print(f"noise {before.std():.3f}, left {after.std():.3f}, told {told.mean():.3f}")
    assert before.std() == pytest.approx(1, abs=0.02)
    assert after.std() < 0.52
    assert after.std() <= told.mean() < 0.55


@pytest.mark.parametrize(("interval_s", "most_pct"), [(20, 0.018), (60, 0.034)])
def test_the_sun_s_climb_from_a_zenith_of_81_degrees_leaves_little_bias(interval_s, most_pct):
    seconds = 24720 + interval_s * np.arange(12)
    before, after, _ = leant(sky(seconds, 0.1), seconds, 0.003, 200)
    bias_pct = 0.3 * abs((after - before)[0, ..., 3:].mean(axis=(-2, -1))).max()
    print(f"bias {bias_pct:.3f} % of the unshaded light")
    assert bias_pct < most_pct


@pytest.mark.parametrize("share", [0.001, 0.003])
def test_a_step_in_the_aerosol_leaves_a_bias_within_the_noise(share):
    """At its worst size and scan, and with no help from the cloud screen, which sees steps of over 0.01."""
    seconds, worst, bias = 10 * 3600 + 20 * np.arange(8), 0, 0
    start = sky(seconds, 0.2)
    for step in share * np.array([3, 10, 20, 30, 50, 100, 300]):
        light = [
            np.where(np.arange(8) < 4, a, b) for a, b in zip(start, sky(seconds, 0.2 + step), strict=True)
        ]
        before, after, _ = leant(light, seconds, share, 150)
        worst = max(worst, np.sqrt((after[0] ** 2).mean(axis=(0, 1))[4:].max()))
        bias = max(bias, abs((after - before)[0].mean(axis=(0, 1))).max())
    print(f"RMS error {worst:.2f} and bias {bias:.2f} of the noise")
    assert worst < 1.3 and bias < 0.75
    assert after[..., 4] == pytest.approx(before[..., 4])


def rough_series(rng, pairs, count=4, scans=300):
    """Counts in Q8, with steps, glitches, lost readings, lost beams, unknown noise, cloud and gaps."""

    def sometimes(shape, chance=0.03):
        return rng.random(shape) < chance

    unshaded = rng.uniform(500, 30000, (count, 1)) * rng.normal(1, 0.01, (count, scans)) * 256
    noise = np.rint(unshaded * rng.uniform(3e-4, 5e-3, (count, 1))) * ~sometimes(unshaded.shape)
    hidden = unshaded * (0.04 + 0.004 * np.cumsum(sometimes(scans))) + noise * rng.normal(
        0, 1 + 6 * sometimes((pairs, count, scans)), (pairs, count, scans)
    )
    unshaded, hidden = np.rint(unshaded), np.rint(hidden)
    beam = np.rint(0.7 * unshaded) * ~sometimes(unshaded.shape)
    hidden[1:][sometimes(hidden[1:].shape)] = np.nan
    beam[sometimes(beam.shape) | sometimes(scans)] = np.nan
    seconds = np.cumsum(rng.choice([20, 60, 90, 91, 0], scans, p=[0.8, 0.1, 0.04, 0.03, 0.03]))
    return unshaded, beam, hidden, noise, seconds, ~sometimes(scans)


@pytest.mark.parametrize("pairs", [1, 2, 3])
def test_integers_equal_floats(pairs):
    unshaded, beam, hidden, noise, seconds, steady = series = rough_series(
        np.random.default_rng(pairs), pairs
    )
    shift, left = twin.lean(*series)
    history, left_q8, last_s = array("i", [0] * 16 * (pairs + 1)), array("i", [0] * 4), -1000
    for n in np.flatnonzero(np.isfinite(beam).any(axis=0)):
        follows, last_s = 0 < seconds[n] - last_s <= neighbours.GAP_S, seconds[n] if steady[n] else -1000
        if not steady[n]:
            assert not shift[..., n].any() and (left[:, n] == noise[:, n]).all()
            continue
        shaded, unused = unshaded[:, n] - beam[:, n] - hidden[0, :, n], np.full((3 - pairs, 4), np.nan)
        rows = np.vstack([beam[:, n], shaded, hidden[..., n], unused, beam[:, n]])
        parts_q8, noise_q8 = (
            array("i", np.nan_to_num(part, nan=MISSING).astype(int).ravel()) for part in (rows, noise[:, n])
        )
        neighbours.lean(history, parts_q8, noise_q8, left_q8, 4, pairs, int(follows))
        moved = np.reshape(parts_q8, (6, 4)) - np.nan_to_num(rows, nan=MISSING)
        allowed = 5e-5 * np.nan_to_num(hidden[0, :, n]) + 0.01 * noise[:, n] + 2
        assert (abs(moved[2 : 2 + pairs] - shift[..., n]) <= allowed).all()
        assert (abs(moved[[0, 5]] + 3 / 8 * shift[0, :, n]) <= allowed).all()
        assert list(left_q8) == pytest.approx(left[:, n], rel=0.004, abs=2)
    assert 0.4 < (shift != 0).mean() < 0.85


def test_no_allocation_on_32_bits_at_the_limits():
    top, most = 65534 << 8, 2047 << 8
    scans = [(top, 0, 0), (top, -top, top), (top // 2, top // 2, -top // 2), (1, 0, 0), (MISSING, 0, MISSING)]
    scans += [(top - 3 * most, 0, 3 * most), (top, 0, 0), (top, 0, 0)]
    cases = [[noise, *scan] for noise in (1, 74, most) for scan in 2 * scans]
    results = assert_same_without_allocating(
        """
from sbshared import neighbours
history, left_q8 = array("i", [0] * 256), array("i", [0] * 16)
def prepare(case):
    rows = case[1:] + case[3:] + case[3:] + case[1:2]
    return array("i", [value for value in rows for _ in range(16)]), array("i", case[:1] * 16)
def compute(prepared):
    neighbours.lean(history, prepared[0], prepared[1], left_q8, 16, 3, True)
    return prepared[0]
""",
        cases,
    )
    assert any(result[32] != case[3] for result, case in zip(results, cases, strict=True))
