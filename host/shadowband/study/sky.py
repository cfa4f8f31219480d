"""Sky radiance under two plane-parallel layers: air above, particles and some of the air below.

Discrete ordinates with delta-M scaling give the smooth part. They cannot hold the aureole, which is put
back analytically: single scattering exactly (Nakajima and Tanaka 1988), and every higher order in the
small-angle approximation, where repeated scattering multiplies Legendre moments.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.fft import dct
from scipy.interpolate import CubicSpline
from scipy.special import roots_legendre

from shadowband.reference.geometry import Array, BandGeometry

MOMENTS = 860
_MOST_CONSERVATIVE = 0.99999  # the solver needs a trace of absorption
_ANGLES = np.pi * np.linspace(0, 1, 1201) ** 2
_RAYLEIGH_MOMENTS = np.zeros(MOMENTS)
_RAYLEIGH_MOMENTS[[0, 2]] = 1, 0.1


@dataclass(frozen=True)
class Particles:
    """Optical depths by wavelength. `scattering` holds the depth times each Legendre moment."""

    extinction: Array
    scattering: Array

    def __add__(self, other: "Particles") -> "Particles":
        return Particles(self.extinction + other.extinction, self.scattering + other.scattering)

    @staticmethod
    def join(parts: "Sequence[Particles]") -> "Particles":
        """Set cases end to end, for a Sky to solve as if they were wavelengths."""
        return Particles(np.hstack([p.extinction for p in parts]), np.vstack([p.scattering for p in parts]))

    def scaled(self, factor: float) -> "Particles":
        return Particles(self.extinction * factor, self.scattering * factor)


def moments(phase: Callable[[Array], Array]) -> Array:
    """The Legendre moments of a function of the scattering angle in degrees, of which the first is 1."""
    mu, weights = roots_legendre(MOMENTS + 1)
    found = (weights * phase(np.degrees(np.arccos(mu)))) @ np.polynomial.legendre.legvander(mu, MOMENTS - 1)
    return found / found[0]


def henyey_greenstein(depth: Array, albedo: float, asymmetry: float) -> Particles:
    return Particles(depth, albedo * depth[:, None] * asymmetry ** np.arange(MOMENTS))


@dataclass(frozen=True)
class Atmosphere:
    """Arrays run over wavelength. `low_air` is the share of the air that is mixed with the particles."""

    particles: Particles
    rayleigh: Array
    ozone: Array
    ground_albedo: Array
    low_air: float = 0.25


class Sky:
    """The light at the ground for a sun of unit irradiance. Results run over wavelength first."""

    def __init__(self, atmosphere: Atmosphere, zenith: float, streams: int = 12) -> None:
        self.mu = float(np.cos(np.radians(zenith)))
        self._high = atmosphere.rayleigh * (1 - atmosphere.low_air)
        low_air = atmosphere.rayleigh * atmosphere.low_air
        low = atmosphere.particles + Particles(low_air, low_air[:, None] * _RAYLEIGH_MOMENTS)
        peak = np.maximum(low.scattering[:, streams], 0)
        self._scaled_low = low.extinction - peak
        self._ozone = np.exp(-atmosphere.ozone / self.mu)
        self.dni = self._ozone * np.exp(-(self._high + low.extinction) / self.mu)

        azimuths = np.linspace(0, np.pi, streams + 1)
        nodes, radiance, diffuse = self._solve(low, peak, atmosphere.ground_albedo, azimuths)
        self.dhi = self._ozone * diffuse
        sine = np.sqrt(1 - nodes**2)[:, None]
        cos_angle = self.mu * nodes[:, None] + np.sqrt(1 - self.mu**2) * sine * np.cos(azimuths)
        # What the solver made of the aureole is taken out, which leaves a field smooth enough to interpolate.
        truncated = self._tabulate(low.scattering[:, :streams] - peak[:, None], self._scaled_low)
        blurred = self._aureole(truncated, np.repeat(nodes, len(azimuths)), cos_angle.ravel())
        self._modes = dct(radiance - blurred.reshape(radiance.shape), type=1) / streams
        self._modes[..., [0, -1]] /= 2
        self._splines = _mirrored_splines(tuple(nodes))
        self._tables = self._tabulate(low.scattering, low.extinction)

    def radiance(self, directions: Array, sun: Array) -> Array:
        """For unit vectors (3, point) whose last component is up."""
        mu = np.clip(directions[2], 1e-3, 1)
        cross = sun[0] * directions[1] - sun[1] * directions[0]
        azimuth = np.arctan2(cross, sun[:2] @ directions[:2]).astype(
            "f4"
        )  # single precision is twice as quick
        total = self._aureole(self._tables, mu, sun @ directions)
        for parity, spline in enumerate(self._splines):
            modes = self._modes[..., parity::2].astype("f4")
            waves = np.cos(np.arange(parity, 2 * modes.shape[-1], 2, dtype="f4")[:, None] * azimuth)
            basis = np.ascontiguousarray(spline(np.arccos(mu)).T, "f4")[:, None] * waves
            total += modes.reshape(len(modes), -1) @ basis.reshape(-1, len(mu))
        return self._ozone[:, None] * total

    def hidden(self, geometry: BandGeometry, slant: float, arc: float, offsets: Array) -> Array:
        """The sky irradiance (wavelength, offset) behind the band, at each offset from the sun's slant."""
        directions, weights = geometry.quadrature(slant + offsets, arc)
        radiance = self.radiance(directions.reshape(3, -1), geometry.direction(slant, arc))
        return (radiance.reshape(-1, *weights.shape) * weights).sum(axis=-1)

    def _solve(self, low: Particles, peak: Array, albedo: Array, azimuths: Array) -> tuple[Array, ...]:
        """The downward nodes, the radiance at them, and the diffuse irradiance."""
        from PythonicDISORT import pydisort

        streams = len(azimuths) - 1
        radiance, diffuse = [], []
        for index, scattering in enumerate(low.scattering):
            bottom = self._high[index] + low.extinction[index]
            nodes, _, down, _, intensity = pydisort(
                np.array([self._high[index], bottom]),
                np.minimum([1, scattering[0] / low.extinction[index]], _MOST_CONSERVATIVE),
                streams,
                np.array([_RAYLEIGH_MOMENTS[:streams], scattering[:streams] / scattering[0]]),
                self.mu,
                1.0,
                0.0,
                f_arr=np.array([0, peak[index] / scattering[0]]),
                BDRF_Fourier_modes=[float(albedo[index])],
                cache_asso_leg="no_mu0",
            )
            radiance.append(intensity(bottom, azimuths)[streams // 2 :])
            diffuse.append(down(bottom)[0])
        return -nodes[streams // 2 :], np.array(radiance), np.array(diffuse)

    def _tabulate(self, scattering: Array, extinction: Array) -> tuple[Array, Array]:
        """By scattering angle: the single-scattering source, and the radiance of the higher orders."""
        legendre = _legendre()[: scattering.shape[1]]
        path = scattering / self.mu
        every_order = np.exp(-(self._high + extinction) / self.mu)[:, None] * np.expm1(path)
        first_order = np.exp(-(self._high + self._scaled_low) / self.mu)[:, None] * path
        return scattering @ legendre, (every_order - first_order) @ legendre

    def _aureole(self, tables: tuple[Array, Array], mu: Array, cos_angle: Array) -> Array:
        angle = np.arccos(np.clip(cos_angle, -1, 1))
        position = np.sqrt(angle / np.pi) * (len(_ANGLES) - 1)
        index = np.minimum(position.astype(int), len(_ANGLES) - 2)
        share = position - index
        source, higher = (
            table.take(index, 1) * (1 - share) + table.take(index + 1, 1) * share for table in tables
        )
        gap = self._scaled_low[:, None] * (1 / mu - 1 / self.mu)
        gap = np.where(np.abs(gap) < 1e-9, 1e-9, gap)
        beam = np.exp(-(self._high + self._scaled_low) / self.mu)[:, None]
        return source * beam * -np.expm1(-gap) / gap / mu + higher


@cache
def _legendre() -> Array:
    """(2l + 1)·P_l / 4π at the tabulated angles."""
    orders = np.arange(MOMENTS)
    return (np.polynomial.legendre.legvander(np.cos(_ANGLES), MOMENTS - 1) * (2 * orders + 1)).T / (4 * np.pi)


@cache
def _mirrored_splines(nodes: tuple[float, ...]) -> list[CubicSpline]:
    """Interpolation weights in zenith angle for even and for odd Fourier modes, continued over the zenith."""
    order = np.argsort(nodes)[::-1]
    angles, unit = np.arccos(nodes)[order], np.eye(len(nodes))[order]
    return [CubicSpline(np.r_[-angles[::-1], angles], np.r_[sign * unit[::-1], unit]) for sign in (1, -1)]
