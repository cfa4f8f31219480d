"""Aerosol optical depth and the Ångström exponent. Arrays run over (channel, scan)."""

from dataclasses import dataclass

import numpy as np

from shadowband.reference.sun import Sun

LEAST_FOR_ANGSTROM = 0.005


@dataclass(frozen=True)
class Air:
    """`toa` is the irradiance above the air at 1 AU, and NaN for a channel without an AOD.

    `for_angstrom` marks, by channel, those that the exponent is fitted to.
    """

    wavelength_nm: np.ndarray
    toa: np.ndarray
    rayleigh: np.ndarray
    ozone: np.ndarray
    for_angstrom: np.ndarray


def clean_beam(air: Air, sun: Sun) -> np.ndarray:
    """The DNI through air with no aerosol."""
    return air.toa / sun.distance**2 * np.exp(-sun.air_mass * (air.rayleigh + air.ozone))


def optical_depth(air: Air, sun: Sun, dni: np.ndarray) -> np.ndarray:
    return np.log(clean_beam(air, sun) / np.where(dni > 0, dni, np.nan)) / sun.air_mass


def angstrom(air: Air, aod: np.ndarray) -> np.ndarray:
    """Minus the least-squares slope of ln(AOD) on ln(wavelength). NaN if a depth is missing or too small."""
    if not air.for_angstrom.any():
        return np.full(aod.shape[1], np.nan)
    x = np.log(air.wavelength_nm[air.for_angstrom])
    x -= x.mean()
    y = np.log(np.where(aod >= LEAST_FOR_ANGSTROM, aod, np.nan)[air.for_angstrom])
    return -(x * y).sum(axis=0) / (x * x).sum()
