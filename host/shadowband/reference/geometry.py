"""The patch of sky that a band hides, by this project's geometry. Angles are in degrees.

The band is an arc about the diffuser that turns on a north-south axis. Directions are unit vectors
(east, toward the equator, up), so both hemispheres share one set of equations. *Slant* is the band's
rotation from the meridian plane, positive toward the east. *Arc* is the angle from the motor end of the axis.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

SIDE_ANGLE = 10.0
SUN_RADIUS = 0.27
UNIFORM_SKY_TOLERANCE = 0.02


@dataclass(frozen=True)
class BandGeometry:
    """Lengths in mm and angles in degrees. The defaults are the MB-22's (Takamura and Khatri 2021)."""

    radius_mm: float = 200.0
    width_mm: float = 30.0
    tilt: float = 15.0
    past_zenith: float = 35.0
    diffuser_mm: float = 6.0

    @property
    def half_width(self) -> float:
        """In degrees, as seen from the diffuser."""
        return float(np.degrees(np.arctan(self.width_mm / 2 / self.radius_mm)))

    @property
    def diffuser(self) -> float:
        """The diffuser's radius in degrees, as seen face on from the band."""
        return float(np.degrees(np.arctan(self.diffuser_mm / 2 / self.radius_mm)))

    @property
    def penumbra(self) -> float:
        """Half the angle over which the shadow's edge crosses the diffuser, with the band overhead."""
        return self.diffuser + SUN_RADIUS

    @property
    def length(self) -> float:
        """The arc angle of the band's tip, in degrees."""
        return min(self.tilt + 90 + self.past_zenith, 180.0)

    def diffuser_across(self, slant: ArrayLike) -> Array:
        """The diffuser's radius in degrees across the band, which a slant foreshortens."""
        return self.diffuser * self.foreshortening(slant)

    def foreshortening(self, slant: ArrayLike) -> Array:
        """The level diffuser's width across the band, over its diameter."""
        return np.sqrt(1 - (np.sin(np.radians(slant)) * np.cos(np.radians(self.tilt))) ** 2)

    def locate(self, zenith: ArrayLike, azimuth: ArrayLike, latitude: ArrayLike) -> tuple[Array, Array]:
        """The slant and the arc angle of a point in the sky."""
        zenith, azimuth, tilt = np.radians(zenith), np.radians(azimuth), np.radians(self.tilt)
        east = np.sin(zenith) * np.sin(azimuth)
        equator = np.sin(zenith) * np.cos(azimuth) * np.where(np.less(latitude, 0), 1, -1)
        along = equator * np.cos(tilt) - np.cos(zenith) * np.sin(tilt)
        above = equator * np.sin(tilt) + np.cos(zenith) * np.cos(tilt)
        return np.degrees(np.arctan2(east, above)), np.degrees(np.arctan2(np.hypot(east, above), along))

    def direction(self, slant: ArrayLike, arc: ArrayLike, across: ArrayLike = 0.0) -> Array:
        """The point `across` degrees off the band's centre line. The first axis holds the components."""
        slant, arc, across, tilt = (np.radians(angle) for angle in (slant, arc, across, self.tilt))
        radial = np.cos(across) * np.sin(arc)
        east = radial * np.sin(slant) + np.sin(across) * np.cos(slant)
        above = radial * np.cos(slant) - np.sin(across) * np.sin(slant)
        along = np.cos(across) * np.cos(arc)
        equator = above * np.sin(tilt) + along * np.cos(tilt)
        return np.array([east, equator, above * np.cos(tilt) - along * np.sin(tilt)])

    def quadrature(self, slants: ArrayLike, sun_arc: float | None = None) -> tuple[Array, Array]:
        """Directions (3, slant, node) and weights (slant, node) that turn radiance into hidden irradiance.

        With `sun_arc`, the nodes crowd about that point of the centre line to resolve the aureole, and the
        band's edges are as blurred as the diffuser sees them at the first slant.
        """
        if sun_arc is None:
            arc, arc_weight = _nodes(0, self.length, 0, 1e4, 160)
            across, across_weight = _nodes(-self.half_width, self.half_width, 0, 1e4, 10)
        else:
            arc, arc_weight = _nodes(0, self.length, sun_arc, 0.7, 44)
            # Two points, half a radius to either side of a disc's centre, have the disc's own spread.
            blur = min(float(self.diffuser_across(np.ravel(slants)[0])) / 2, 0.9 * self.half_width)
            core, core_weight = _nodes(blur - self.half_width, self.half_width - blur, 0, 0.5, 12)
            edge, edge_weight = _nodes(self.half_width - blur, self.half_width + blur, 0, 1e4, 2)
            across = np.r_[-edge, core, edge]
            across_weight = np.r_[edge_weight / 2, core_weight, edge_weight / 2]
        directions = self.direction(np.reshape(slants, (-1, 1, 1)), arc[:, None], across)
        solid_angle = arc_weight[:, None] * across_weight * np.cos(np.radians(across))
        weights = np.maximum(directions[2], 0) * solid_angle
        return directions.reshape(3, len(weights), -1), weights.reshape(len(weights), -1)

    def hidden_fraction(self, slants: ArrayLike) -> Array:
        """The share of a uniform sky's irradiance that the band hides."""
        return self.quadrature(slants)[1].sum(axis=1) / np.pi

    def uniform_sky_error(self, slants: ArrayLike, side: float = SIDE_ANGLE) -> Array:
        """The side readings' estimate of the hidden sky, over the truth, minus one."""
        sides = self.hidden_fraction(np.subtract(slants, side)) + self.hidden_fraction(np.add(slants, side))
        return sides / 2 / self.hidden_fraction(slants) - 1


def returned_share(slant: ArrayLike) -> Array:
    """The light that a band at this slant reflects onto the diffuser, over what it does at a slant of 0.

    One cosine is for the level head that lights the band, and one for the diffuser that sees it.
    """
    return np.maximum(np.cos(np.radians(slant)), 0) ** 2


@cache
def slant_limit(geometry: BandGeometry, side: float = SIDE_ANGLE) -> float:
    """The slant, rounded down to 0.1°, to which the uniform-sky error is within Takamura and Khatri's 2 %."""
    slants = np.arange(0.0, 91.0)
    excess = np.abs(geometry.uniform_sky_error(slants, side)) - UNIFORM_SKY_TOLERANCE
    if not (excess > 0).any():
        return 90.0
    first = int(np.argmax(excess > 0))
    if first == 0:
        return 0.0
    crossing = np.interp(0, excess[first - 1 : first + 1], slants[first - 1 : first + 1])
    return float(np.floor(10 * crossing) / 10)


_gauss = cache(np.polynomial.legendre.leggauss)


def _nodes(low: float, high: float, centre: float, scale: float, count: int) -> tuple[Array, Array]:
    """Gauss nodes, and weights in radians, whose spacing grows beyond `scale` from `centre`."""
    start, stop = np.arcsinh((low - centre) / scale), np.arcsinh((high - centre) / scale)
    nodes, weights = _gauss(count)
    stretched = start + (nodes + 1) / 2 * (stop - start)
    spacing = scale * np.cosh(stretched) * (stop - start) / 2
    return centre + scale * np.sinh(stretched), np.radians(weights * spacing)
