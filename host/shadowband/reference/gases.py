"""Optical depths of clean air, by wavelength in nm."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

STANDARD_PRESSURE_HPA = 1013.25
SOLAR_CONSTANT = 1361.0
_SUN_K = 5772.0

# Absorption per atm-cm: Leckner's values as used by Bird and Riordan (1986).
_OZONE = {
    300: 10.0, 305: 4.8, 310: 2.7, 315: 1.35, 320: 0.8, 325: 0.38, 330: 0.16, 335: 0.075, 340: 0.04,
    345: 0.019, 350: 0.007, 360: 0.0, 440: 0.0, 450: 0.003, 460: 0.006, 470: 0.009, 480: 0.014, 490: 0.021,
    500: 0.03, 510: 0.04, 520: 0.048, 530: 0.063, 540: 0.075, 550: 0.085, 570: 0.12, 593: 0.119, 610: 0.12,
    630: 0.09, 656: 0.065, 667.6: 0.051, 690: 0.028, 710: 0.018, 718: 0.015, 724.4: 0.012, 740: 0.01,
    752.5: 0.008, 757.5: 0.007, 762.5: 0.006, 767.5: 0.005, 780: 0.0,
}  # fmt: skip

# Oxygen and water vapour absorb too much here for an aerosol optical depth.
_ABSORPTION_BANDS_NM = ((686, 738), (757, 772), (808, 842), (890, 1000), (1080, 1200), (1290, 1520))
_AEROSOL_RANGE_NM = (320, 1700)


def rayleigh_depth(wavelength_nm: ArrayLike, pressure_hpa: ArrayLike = STANDARD_PRESSURE_HPA) -> NDArray:
    """The vertical Rayleigh optical depth: Bodhaine et al. (1999), equation 30, scaled by pressure."""
    square = (np.asarray(wavelength_nm) / 1000) ** 2
    above = 1.0455996 - 341.29061 / square - 0.90230850 * square
    below = 1 + 0.0027059889 / square - 85.968563 * square
    return 0.0021520 * above / below * np.asarray(pressure_hpa) / STANDARD_PRESSURE_HPA


def ozone_depth(wavelength_nm: ArrayLike, ozone_du: ArrayLike = 300.0) -> NDArray:
    """The vertical optical depth of a column in Dobson units, by the table of Bird and Riordan (1986)."""
    coefficient = np.interp(np.asarray(wavelength_nm, float), list(_OZONE), list(_OZONE.values()))
    return coefficient * np.asarray(ozone_du) / 1000


def rough_toa(wavelength_nm: float | None) -> float:
    """Above the air at 1 AU: W/m²/nm by Planck's law, or W/m² for no particular wavelength."""
    if wavelength_nm is None:
        return SOLAR_CONSTANT
    metres = wavelength_nm * 1e-9
    # (The sun's radius / 1 AU)², and the radiation constants c1, per nm, and c2.
    return float(2.162e-5 * 3.7418e-25 / metres**5 / np.expm1(1.43878e-2 / (metres * _SUN_K)))


def is_window(wavelength_nm: ArrayLike) -> NDArray[np.bool_]:
    """Whether air, ozone and aerosol explain the extinction at this wavelength (this project's bands)."""
    wavelength = np.asarray(wavelength_nm, float)
    absorbed = [(low < wavelength) & (wavelength < high) for low, high in _ABSORPTION_BANDS_NM]
    inside = (_AEROSOL_RANGE_NM[0] <= wavelength) & (wavelength <= _AEROSOL_RANGE_NM[1])
    return inside & ~np.any(absorbed, axis=0)
