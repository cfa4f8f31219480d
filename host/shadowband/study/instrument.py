"""What a real instrument, with noise and wrong constants, would make of simulated scans."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from shadowband.reference import aureole, gases
from shadowband.reference.geometry import Array
from shadowband.reference.sun import air_mass
from shadowband.study.scans import Scans


@dataclass(frozen=True)
class Faults:
    """By scan, or by (channel, scan). Errors are standard deviations, as shares of the value."""

    calibration: Array | float = 0.0
    noise: Array | float = 0.0
    common: Array | float = 0.0  # the share of the noise's variance that is alike in all channels
    noise_told: Array | float = 1.0  # the noise that the estimator is told of, over the true one
    read_twice: np.ndarray | bool = False  # whether the unshaded reading is the mean of two
    gases: Array | float = 0.0
    flicker: Array | float = 0.0  # of each reading, alike in all channels, as when cloud drifts past the sun
    dimming: Array | float = 1.0  # of the beam alone, as by a cloud too small to brighten the sky
    reflection: Array | float = 0.0  # not a deviation: the share by which the sides read high
    flat_earth: np.ndarray | bool = False  # whether the air mass is the simulation's own 1/μ


def measure(
    scans: Scans, pairs: int, faults: Faults, rng: Generator
) -> tuple[aureole.Light, aureole.View, Array]:
    """The estimator's inputs, and the true beam on the horizontal, by (channel, scan)."""
    mu, mass = scans.mu[:, 0], air_mass(scans.zenith)
    beam = scans.dni.T * mu * faults.dimming
    hidden = np.concatenate([[np.zeros_like(beam)], scans.hidden.T[: 2 * pairs + 1]])
    hidden[1] += beam
    own, alike = rng.standard_normal(hidden.shape, "f4"), rng.standard_normal((len(hidden), 1, len(mu)))
    noise = faults.noise * (np.sqrt(1 - faults.common) * own + np.sqrt(faults.common) * alike)
    noise[0] *= np.where(faults.read_twice, 0.5**0.5, 1)
    readings = (beam + scans.dhi.T - hidden) * (1 + noise)
    readings *= np.exp(faults.flicker * rng.standard_normal((len(hidden), 1, len(mu))))
    sides = (readings[2::2] + readings[3::2]) / 2 * (1 + faults.reflection)
    apparent = sides[0] - readings[1]

    path = np.where(faults.flat_earth, mass, 1 / mu)
    pressure_error, ozone_error, sky_error, common = rng.standard_normal((4, len(mu)))
    rayleigh = scans.rayleigh.T * path * (1 + faults.gases * pressure_error)
    ozone = scans.ozone.T * path * (1 + 15 * faults.gases * ozone_error)
    shared = rng.random(len(mu))
    toa_error = np.sqrt(shared) * common + np.sqrt(1 - shared) * rng.standard_normal(beam.shape)
    extinction = -np.log(np.where(apparent > 0, apparent, np.nan) / mu) + faults.calibration * toa_error
    wavelength = scans.wavelength_nm.T
    light = aureole.Light(
        beam=apparent,
        shaded=readings[1],
        hidden=readings[0] - sides,
        slant_aod=np.where(gases.is_window(wavelength), extinction - rayleigh - ozone, np.nan),
        slant_rayleigh=rayleigh,
        wavelength_nm=wavelength,
        sky_gain=1 + 2 * faults.gases * sky_error,
        noise=faults.noise * faults.noise_told * readings[0],
    )
    view = aureole.View(mu, mass, scans.slant, scans.arc, scans.tilt, scans.half_width, scans.diffuser)
    return light, view, beam


def random_faults(scans: Scans, rng: Generator) -> Faults:
    """From an ideal instrument to a neglected one. A few scans have broken cloud or bright sides."""
    count, channels = scans.dni.shape
    grade = rng.random(count)
    flawed = grade > 0.33  # the rest are ideal
    # Even the ideal ones may have a converter's last count, so that nothing hangs on the noise being 0.
    least = np.maximum(rng.uniform(-1e-4, 1e-4, count), 0)
    noise = np.where(grade < 0.45, least, 5e-3 * 50 ** -(rng.random(count) ** 1.3))
    uneven = np.exp(rng.choice([0, 0.6], count, p=[0.7, 0.3]) * rng.standard_normal((channels, count)))
    spoil, size = rng.random((2, count))
    infrared = np.interp(scans.wavelength_nm.T, [400, 900], [0, 1]) ** rng.uniform(1, 2.5, count)
    colour = infrared + (1 - infrared) * np.minimum(rng.uniform(0, 1.3, count) ** 2, 1)
    return Faults(
        calibration=flawed * rng.choice([0, 0.005, 0.01, 0.02, 0.05], count, p=[0.42, 0.22, 0.22, 0.1, 0.04]),
        noise=noise * uneven,
        common=np.maximum(rng.uniform(-1.6, 0.9, count), 0),
        noise_told=np.exp(0.2 * rng.standard_normal(count)),
        read_twice=rng.random(count) < 0.5,
        gases=flawed * rng.choice([0, 0.01], count),
        flicker=np.where(spoil < 0.02, 0.02 * 10**size, 0),
        dimming=np.where(spoil > 0.985, 0.7 * 0.05**size, 1),
        reflection=np.where(abs(spoil - 0.5) < 0.03, 0.002 * 15**size * colour, 0),
        flat_earth=rng.random(count) < 0.5,
    )
