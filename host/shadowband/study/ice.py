"""Optical properties of cirrus: a diffraction peak on the broad scattering of rough or faceted crystals."""

from functools import cache

import numpy as np

from shadowband.reference.geometry import Array
from shadowband.study.sky import MOMENTS, Particles, moments

# What is left of a rough crystal's phase function without its peak, by angle in degrees. Read off the
# Finnish Meteorological Institute's ice_vis.dat (amikko/arsca), where the peak holds 52 % of the light.
_ROUGH = {
    0: 5.7, 3: 5.4, 5: 4.3, 7: 3.45, 10: 2.62, 16: 1.69, 22: 1.22, 27: 0.885, 35: 0.487, 44: 0.282, 50: 0.222,
    60: 0.182, 80: 0.148, 100: 0.101, 120: 0.07, 140: 0.066, 180: 0.068,
}  # fmt: skip
_PEAK_SHARE = 0.52
_BLUR = np.radians(0.45)  # so that the moments die out. The band hides a far wider patch


def crystals(wavelengths_nm: Array, depth: float, radius_um: float = 55.0, halo: float = 0.0) -> Particles:
    """`radius_um` is that of a disc of the same area. `halo` is the share of the light in the 22° ring."""
    orders = np.arange(MOMENTS)
    across = np.minimum((orders + 0.5) * wavelengths_nm[:, None] / (4000 * np.pi * radius_um), 1)
    peak = np.arccos(across) - across * np.sqrt(1 - across**2)
    rough, ring = _broad_parts()
    phase = _PEAK_SHARE * peak / peak[:, :1] + (1 - _PEAK_SHARE - halo) * rough + halo * ring
    return Particles(
        np.full(len(wavelengths_nm), depth), depth * phase * np.exp(-((orders * _BLUR) ** 2) / 2)
    )


@cache
def _broad_parts() -> tuple[Array, Array]:
    """The moments of the rough crystal's scattering, and of a ring with a sharp inner edge at 22°."""
    return (
        moments(lambda angle: np.exp(np.interp(angle, list(_ROUGH), np.log(list(_ROUGH.values()))))),
        moments(lambda angle: np.exp(-np.abs(angle - 22.5) / np.where(angle < 22.5, 0.5, 3))),
    )
