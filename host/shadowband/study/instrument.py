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
    """By scan. Errors are standard deviations, as shares of the value."""

    calibration: Array | float = 0.0
    noise: Array | float = 0.0
    gases: Array | float = 0.0
    flicker: Array | float = 0.0  # of each reading, alike in all channels, as when cloud drifts past the sun
    dimming: Array | float = 1.0  # of the beam alone, as by a cloud too small to brighten the sky
    flat_earth: np.ndarray | bool = False  # whether the air mass is the simulation's own 1/μ


def measure(
    scans: Scans, pairs: int, faults: Faults, rng: Generator
) -> tuple[aureole.Light, aureole.View, Array]:
    """The estimator's inputs, and the true beam on the horizontal, by (channel, scan)."""
    mu, mass = scans.mu[:, 0], air_mass(scans.zenith)
    beam = scans.dni.T * mu * faults.dimming
    hidden = np.concatenate([[np.zeros_like(beam)], scans.hidden.T[: 2 * pairs + 1]])
    hidden[1] += beam
    readings = (beam + scans.dhi.T - hidden) * (1 + faults.noise * rng.standard_normal(hidden.shape))
    readings *= np.exp(faults.flicker * rng.standard_normal((len(hidden), 1, len(mu))))
    sides = (readings[2::2] + readings[3::2]) / 2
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
    )
    return light, aureole.View(mu, mass, scans.slant, scans.arc, scans.tilt, scans.half_width), beam


def random_faults(count: int, rng: Generator) -> Faults:
    """From a laboratory instrument to a neglected one."""
    return Faults(
        calibration=rng.choice([0, 0.005, 0.01, 0.02, 0.05], count, p=[0.35, 0.22, 0.3, 0.1, 0.03]),
        noise=rng.choice([0, 1e-4, 2e-4, 5e-4, 1e-3], count, p=[0.33, 0.25, 0.33, 0.07, 0.02]),
        gases=rng.choice([0, 0.01], count),
        flat_earth=rng.random(count) < 0.5,
    )
