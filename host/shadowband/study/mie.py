"""Optical properties of log-normal populations of spheres, and of grains like spheroids."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import roots_legendre

from shadowband.reference.geometry import Array
from shadowband.study.sky import MOMENTS, Particles

_SIZES = np.geomspace(0.03, 390, 240)  # 2π·radius / wavelength
_TERMS = MOMENTS // 2
_REAL = (1.33, 1.42, 1.51, 1.60)
_IMAGINARY = (0.0, 0.002, 0.01, 0.05)

# By angle in degrees, what spheroids scatter over what spheres of the same area do. From a T-matrix
# calculation (rustmatrix 2.2) for equal numbers of prolate and oblate ones, turned at random: axes of 1.8
# to 1, index 1.53 + 0.003i, and sizes from 5 to 26 in even steps.
_SPHEROIDS = {
    0: 1.03, 6: 1.0, 10: 1.07, 15: 1.11, 25: 1.07, 30: 0.97, 45: 0.8, 60: 0.71, 75: 0.69, 90: 1.12, 105: 2.76,
    120: 3.55, 135: 2.88, 150: 1.09, 165: 0.31, 180: 0.45,
}  # fmt: skip
_SHAPE_SHOWS = (3, 6)  # the sizes between which that ratio sets in


@dataclass(frozen=True)
class Mode:
    """`radius_um` is the volume median and `spread` the standard deviation of ln(radius).

    `absorption` is the imaginary index at 500 nm. It falls with wavelength to the power `colour`.
    `spheroids` is the share of the particles that are not spheres.
    """

    radius_um: float
    spread: float
    index: float
    absorption: float
    colour: float = 0.0
    spheroids: float = 0.0

    def particles(self, wavelengths_nm: Array, depth_500: float) -> Particles:
        optics = self._optics(np.r_[500.0, wavelengths_nm][:, None])
        return Particles(optics[1:, 0], optics[1:, 1:]).scaled(depth_500 / optics[0, 0])

    def _optics(self, wavelengths_nm: Array) -> Array:
        """Mean efficiencies. An index between the tabulated ones is a mixture of its neighbours."""
        area_median = 2000 * np.pi * self.radius_um * np.exp(-(self.spread**2)) / wavelengths_nm
        area = np.exp(-0.5 * (np.log(_SIZES / area_median) / self.spread) ** 2)
        absorption = self.absorption * (wavelengths_nm / 500) ** -self.colour
        total = np.zeros((len(wavelengths_nm), MOMENTS + 1))
        for real, real_share in _neighbours(self.index, _REAL):
            for imaginary, share in _neighbours(absorption, _IMAGINARY):
                for shaped, shape_share in _neighbours(self.spheroids, (0, 1)):
                    efficiencies = _efficiencies(complex(real, -imaginary), bool(shaped))
                    total += real_share * share * shape_share * (area @ efficiencies)
        return total / area.sum(axis=1, keepdims=True)


def _neighbours(value: Array | float, grid: tuple[float, ...]) -> list[tuple[float, Array]]:
    shares = [np.asarray(np.interp(value, grid, unit)) for unit in np.eye(len(grid))]
    return [(point, share) for point, share in zip(grid, shares, strict=True) if share.any()]


@cache
def _efficiencies(index: complex, spheroids: bool) -> Array:
    """By size: the extinction efficiency, then the scattering efficiency times each Legendre moment."""
    extinction, intensity = _spheres(index)
    angles, _, _, projection = _angular_functions()
    if spheroids:
        ratio = np.interp(angles, list(_SPHEROIDS), list(_SPHEROIDS.values()))
        shaped = intensity * ratio ** np.interp(_SIZES, _SHAPE_SHOWS, (0, 1))[:, None]
        intensity = shaped * (intensity @ projection[:, :1]) / (shaped @ projection[:, :1])
    return np.column_stack([extinction, intensity @ projection]) / _SIZES[:, None] ** 2


@cache
def _spheres(index: complex) -> tuple[Array, Array]:
    """By size: Mie's sum for extinction, and |S1|² + |S2|² at each angle."""
    import miepython

    a, b = np.zeros((2, len(_SIZES), _TERMS), complex)
    for row, size in enumerate(_SIZES):
        electric, magnetic = miepython.coefficients(index, size)
        a[row, : len(electric)], b[row, : len(magnetic)] = electric, magnetic
    n = np.arange(1, _TERMS + 1)
    extinction = 2 * (a + b).real @ (2 * n + 1)
    _, pi, tau, _ = _angular_functions()
    weight = (2 * n + 1) / (n * (n + 1))
    # |S1|² + |S2|² is half of |S1 + S2|² + |S1 - S2|².
    intensity = np.abs((a + b) * weight @ (pi + tau)) ** 2 + np.abs((a - b) * weight @ (pi - tau)) ** 2
    return extinction, intensity / 2


@cache
def _angular_functions() -> tuple[Array, Array, Array, Array]:
    """Gauss nodes in degrees, Mie's π_n and τ_n there, and the matrix that takes Legendre moments."""
    mu, weights = roots_legendre(MOMENTS + 1)
    pi = np.zeros((_TERMS + 1, len(mu)))
    pi[1] = 1
    for n in range(2, _TERMS + 1):
        pi[n] = ((2 * n - 1) * mu * pi[n - 1] - n * pi[n - 2]) / (n - 1)
    orders = np.arange(1, _TERMS + 1)[:, None]
    tau = orders * mu * pi[1:] - (orders + 1) * pi[:-1]
    projection = np.polynomial.legendre.legvander(mu, MOMENTS - 1) * weights[:, None]
    return np.degrees(np.arccos(mu)), pi[1:], tau, projection
