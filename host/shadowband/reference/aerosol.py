"""Aerosol optical depth by Beer's law, and the Ångström exponent. Arrays run over (channel, scan)."""

from dataclasses import dataclass

import numpy as np

from shadowband.reference.sun import Sun

LEAST_FOR_ANGSTROM = 0.005


@dataclass(frozen=True)
class Air:
    """`toa` is the irradiance above the air at 1 AU, in the channel's unit, or NaN if it has no AOD.

    `rayleigh` and `ozone` are vertical optical depths. `for_angstrom` marks the channels of the exponent.
    """

    wavelength_nm: np.ndarray
    toa: np.ndarray
    rayleigh: np.ndarray
    ozone: np.ndarray
    for_angstrom: np.ndarray


def clean_beam(air: Air, sun: Sun) -> np.ndarray:
    """The DNI through air with no aerosol, in the unit of `toa`: toa / d² · exp(−m · τ), by Beer's law."""
    return air.toa / sun.distance**2 * np.exp(-sun.air_mass * (air.rayleigh + air.ozone))


def optical_depth(air: Air, sun: Sun, dni: np.ndarray) -> np.ndarray:
    """AOD = ln(clean beam / DNI) / m, by Beer's law. `dni` is in the unit of `toa`. NaN with no beam."""
    return np.log(clean_beam(air, sun) / np.where(dni > 0, dni, np.nan)) / sun.air_mass


def angstrom(air: Air, aod: np.ndarray) -> np.ndarray:
    """Ångström's exponent: minus the slope of ln(AOD) on ln(λ). NaN if a depth is missing or too small."""
    if not air.for_angstrom.any():
        return np.full(aod.shape[1], np.nan)
    x = np.log(air.wavelength_nm[air.for_angstrom])
    x -= x.mean()
    y = np.log(np.where(aod >= LEAST_FOR_ANGSTROM, aod, np.nan)[air.for_angstrom])
    return -(x * y).sum(axis=0) / (x * x).sum()
