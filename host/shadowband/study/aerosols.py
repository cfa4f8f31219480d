"""Random atmospheres, drawn from ranges that span the aerosol climatologies of sun-photometer networks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from shadowband.reference import gases
from shadowband.reference.geometry import Array
from shadowband.study import ice
from shadowband.study.mie import Mode
from shadowband.study.sky import Atmosphere, Particles, henyey_greenstein

_Range = tuple[float, float]


@dataclass(frozen=True)
class _Kind:
    fine_share: _Range  # of the optical depth at 500 nm
    fine_index: _Range
    fine_absorption: _Range
    coarse_radius_um: _Range
    coarse_index: _Range
    coarse_absorption: _Range
    spheroids: _Range = (0, 0)  # their share of the coarse mode, held within 0 to 1


KINDS = {
    "smoke": _Kind((0.86, 0.99), (1.45, 1.56), (0.006, 0.04), (2.2, 4.0), (1.45, 1.56), (0.002, 0.03)),
    "pollution": _Kind((0.72, 0.97), (1.37, 1.50), (0.002, 0.02), (2.1, 3.7), (1.40, 1.56), (0.001, 0.015)),
    "mixed": _Kind(
        (0.30, 0.80), (1.38, 1.54), (0.002, 0.02), (1.8, 3.5), (1.42, 1.56), (0.001, 0.01), (-1, 1)
    ),
    "marine": _Kind((0.10, 0.60), (1.35, 1.46), (0.0003, 0.004), (1.9, 3.5), (1.34, 1.45), (0.0001, 0.002)),
    "dust": _Kind(
        (0.03, 0.35), (1.42, 1.56), (0.001, 0.01), (1.6, 3.2), (1.47, 1.57), (0.0007, 0.006), (-1, 2)
    ),
}

# Takamura and Khatri (2021): single-scattering albedo, asymmetry factor and Ångström exponent.
TYPES = {
    "tropospheric": (0.973, 0.689, 1.291),
    "rural": (0.959, 0.700, 1.126),
    "urban": (0.774, 0.737, 1.006),
    "oceanic": (0.993, 0.768, 0.243),
}


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def aerosol(
    pick: Callable[[float, float], float], kind: str, wavelengths_nm: Array, aod_500: float
) -> Particles:
    """A fine and a coarse mode, each of whose properties `pick` chooses from its range."""
    ranges = KINDS[kind]

    def by_ratio(low: float, high: float) -> float:
        return float(np.exp(pick(np.log(low), np.log(high))))

    fine = Mode(
        by_ratio(0.11, 0.26), pick(0.34, 0.58), pick(*ranges.fine_index), by_ratio(*ranges.fine_absorption)
    )
    coarse = Mode(
        by_ratio(*ranges.coarse_radius_um),
        pick(0.53, 0.80),
        pick(*ranges.coarse_index),
        by_ratio(*ranges.coarse_absorption),
        max(pick(-1, 2), 0),
        min(max(pick(*ranges.spheroids), 0), 1),
    )
    fine_depth = pick(*ranges.fine_share) * aod_500
    return fine.particles(wavelengths_nm, fine_depth) + coarse.particles(wavelengths_nm, aod_500 - fine_depth)


def typical(name: str, wavelengths_nm: Array) -> Particles:
    """One of TYPES, or the middle of one of KINDS, with an optical depth of 1 at 500 nm."""
    if name in KINDS:
        return aerosol(lambda low, high: (low + high) / 2, name, wavelengths_nm, 1.0)
    albedo, asymmetry, angstrom = TYPES[name]
    return henyey_greenstein((wavelengths_nm / 500) ** -angstrom, albedo, asymmetry)


def smooth(rng: Generator, wavelengths_nm: Array, aod_500: float) -> Particles:
    """An aerosol like one of TYPES, whose phase function has no narrow peak."""
    depth = aod_500 * (wavelengths_nm / 500) ** -rng.uniform(0, 1.6)
    return henyey_greenstein(depth, rng.uniform(0.75, 1), rng.uniform(0.62, 0.8))


def drops(rng: Generator, wavelengths_nm: Array, depth: float) -> Particles:
    return Mode(log_uniform(rng, 8, 30), 0.3, 1.33, 0).particles(wavelengths_nm, depth)


def cirrus(rng: Generator, wavelengths_nm: Array, depth: float) -> Particles:
    """Crystals of any size, of which a third make a halo."""
    return ice.crystals(wavelengths_nm, depth, log_uniform(rng, 15, 120), max(rng.uniform(-0.3, 0.15), 0))


def atmosphere(rng: Generator, particles: Particles, wavelengths_nm: Array) -> Atmosphere:
    """Put the particles over a random site, with water vapour in the 940 nm band."""
    pressure = rng.uniform(950, 1030) if rng.random() < 0.7 else rng.uniform(600, 950)
    vapour = np.where(np.abs(wavelengths_nm - 940) < 25, rng.uniform(0.05, 0.7), 0)
    return Atmosphere(
        Particles(particles.extinction + vapour, particles.scattering),
        gases.rayleigh_depth(wavelengths_nm, pressure),
        gases.ozone_depth(wavelengths_nm),
        _ground_albedo(rng, wavelengths_nm),
        rng.uniform(0.1, 0.45),
    )


def _ground_albedo(rng: Generator, wavelengths_nm: Array) -> Array:
    """Snow, or a blend of grey ground, soil that reddens and plants that brighten past 700 nm."""
    if rng.random() < 0.07:
        return rng.uniform(0.35, 0.9) * np.interp(wavelengths_nm, [800, 1500], [1, 0.15])
    grey = np.full(len(wavelengths_nm), rng.uniform(0.03, 0.32))
    soil = rng.uniform(0.4, 1.3) * np.interp(wavelengths_nm, [340, 700, 1600], [0.05, 0.28, 0.4])
    plants = np.interp(wavelengths_nm, [480, 550, 680, 760, 1100, 1600], [0.03, 0.1, 0.04, 0.42, 0.45, 0.25])
    return rng.dirichlet([0.5, 0.4, 0.4]) @ np.array([grey, soil, plants])
