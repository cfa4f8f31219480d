"""The bands and places that a model is fitted for, and where the sun stands there."""

import itertools
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from shadowband.reference.geometry import SIDE_ANGLE, SUN_RADIUS, Array, BandGeometry

MAX_ZENITH = 83.0
MAX_SLANT = 86.0

_SIDES = (SIDE_ANGLE, 2 * SIDE_ANGLE, 3 * SIDE_ANGLE)
_DIFFUSERS_MM = (0.0, 3.0, 6.0, 6.0, 6.0, 12.0, 18.0, 24.0)
_POSITIONS = 70000


@dataclass(frozen=True)
class Siting:
    """`stands` pairs a band with a northern latitude; the hemispheres mirror each other."""

    stands: tuple[tuple[BandGeometry, float], ...]
    sides: tuple[float, ...] = _SIDES

    @property
    def offsets(self) -> Array:
        """The band's positions: on the sun, then west and east of it for each pair."""
        return np.r_[0, np.outer(self.sides, [-1, 1]).ravel()]

    @property
    def typical(self) -> BandGeometry:
        return BandGeometry(*np.median([astuple(geometry) for geometry, _ in self.stands], axis=0).tolist())

    @cached_property
    def suns(self) -> Array:
        """Rows of zenith, azimuth, the stand's number and arc over a year's mornings, sorted by zenith."""
        rng = np.random.default_rng(0)
        count = _POSITIONS // len(self.stands)
        found = []
        for number, (geometry, latitude) in enumerate(self.stands):
            declination = np.radians(23.45) * np.sin(rng.uniform(0, 2 * np.pi, count))
            hour, north = rng.uniform(0, np.pi, count), np.radians(latitude)
            noonward = np.cos(declination) * np.cos(hour)
            zenith = np.degrees(np.arccos(np.sin(north) * np.sin(declination) + np.cos(north) * noonward))
            poleward = np.cos(north) * np.sin(declination) - np.sin(north) * noonward
            azimuth = np.degrees(np.arctan2(np.cos(declination) * np.sin(hour), poleward))
            slant, arc = geometry.locate(zenith, azimuth, latitude)
            usable = (zenith < MAX_ZENITH) & (slant < MAX_SLANT)
            usable &= shades_cleanly(geometry, slant, arc, self.sides[0])
            found.append(np.column_stack([zenith, azimuth, np.full(count, number), arc])[usable])
        positions = np.concatenate(found)
        return positions[np.argsort(positions[:, 0], kind="stable")]


def shades_cleanly(geometry: BandGeometry, slant: Array, arc: Array, side: float) -> NDArray[np.bool_]:
    """Whether the band covers a sun at this arc angle, and leaves it clear at the side readings."""
    clearance = np.degrees(np.arcsin(np.sin(np.radians(arc)) * np.sin(np.radians(side))))
    reach = geometry.half_width + geometry.diffuser_across(slant) + SUN_RADIUS
    return (arc < geometry.length - 1) & (clearance > reach)


def mb22() -> Siting:
    stands = itertools.product(_DIFFUSERS_MM, range(69))
    return Siting(tuple((BandGeometry(diffuser_mm=mm), float(latitude)) for mm, latitude in stands))


def mfrsr() -> Siting:
    """A polar axis. Half the stands have another tilt, and widths vary, so it also serves similar bands."""
    rng = np.random.default_rng(0)
    stands = []
    for number, latitude in enumerate(np.linspace(0, 75, 500)):
        tilt = latitude if number % 2 else np.clip(latitude + rng.uniform(-35, 15), 0, 75)
        width = rng.uniform(22, 35)
        diffuser = min(rng.choice(_DIFFUSERS_MM), 0.8 * width)
        stands.append((BandGeometry(200, width, float(tilt), rng.uniform(30, 60), diffuser), float(latitude)))
    return Siting(tuple(stands))


def station(geometry: BandGeometry, latitude: float, sides: tuple[float, ...]) -> Siting:
    return Siting(((geometry, abs(latitude)),), sides)
