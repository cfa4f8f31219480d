"""Optical properties of log-normal populations of spheres."""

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


@dataclass(frozen=True)
class Mode:
    """`radius_um` is the volume median and `spread` the standard deviation of ln(radius).

    `absorption` is the imaginary index at 500 nm. It falls with wavelength to the power `colour`.
    """

    radius_um: float
    spread: float
    index: float
    absorption: float
    colour: float = 0.0

    def particles(self, wavelengths_nm: Array, depth_500: float) -> Particles:
        optics = np.array([self._optics(wavelength) for wavelength in wavelengths_nm])
        return Particles(optics[:, 0], optics[:, 1:]).scaled(depth_500 / self._optics(500.0)[0])

    def _optics(self, wavelength_nm: float) -> Array:
        """Mean efficiencies. An index between the tabulated ones is a mixture of its neighbours."""
        area_median = 2000 * np.pi * self.radius_um * np.exp(-(self.spread**2)) / wavelength_nm
        area = np.exp(-0.5 * (np.log(_SIZES / area_median) / self.spread) ** 2)
        absorption = self.absorption * (wavelength_nm / 500) ** -self.colour
        total = np.zeros(MOMENTS + 1)
        for real, real_share in _neighbours(self.index, _REAL):
            for imaginary, share in _neighbours(absorption, _IMAGINARY):
                total += real_share * share * (area @ _efficiencies(complex(real, -imaginary)))
        return total / area.sum()


def _neighbours(value: float, grid: tuple[float, ...]) -> list[tuple[float, float]]:
    shares = [float(np.interp(value, grid, unit)) for unit in np.eye(len(grid))]
    return [(point, share) for point, share in zip(grid, shares, strict=True) if share > 0]


@cache
def _efficiencies(index: complex) -> Array:
    """By size: the extinction efficiency, then the scattering efficiency times each Legendre moment."""
    import miepython

    a, b = np.zeros((2, len(_SIZES), _TERMS), complex)
    for row, size in enumerate(_SIZES):
        electric, magnetic = miepython.coefficients(index, size)
        a[row, : len(electric)], b[row, : len(magnetic)] = electric, magnetic
    n = np.arange(1, _TERMS + 1)
    extinction = 2 * (a + b).real @ (2 * n + 1)
    pi, tau, projection = _angular_functions()
    weight = (2 * n + 1) / (n * (n + 1))
    # |S1|² + |S2|² is half of |S1 + S2|² + |S1 - S2|².
    intensity = np.abs((a + b) * weight @ (pi + tau)) ** 2 + np.abs((a - b) * weight @ (pi - tau)) ** 2
    return np.column_stack([extinction, intensity / 2 @ projection]) / _SIZES[:, None] ** 2


@cache
def _angular_functions() -> tuple[Array, Array, Array]:
    """Mie's π_n and τ_n at Gauss nodes, and the matrix that takes Legendre moments there."""
    mu, weights = roots_legendre(MOMENTS + 1)
    pi = np.zeros((_TERMS + 1, len(mu)))
    pi[1] = 1
    for n in range(2, _TERMS + 1):
        pi[n] = ((2 * n - 1) * mu * pi[n - 1] - n * pi[n - 2]) / (n - 1)
    orders = np.arange(1, _TERMS + 1)[:, None]
    tau = orders * mu * pi[1:] - (orders + 1) * pi[:-1]
    return pi[1:], tau, np.polynomial.legendre.legvander(mu, MOMENTS - 1) * weights[:, None]
