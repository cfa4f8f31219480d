"""Where the shadow falls on an instrument with given errors."""

from dataclasses import dataclass

import numpy as np

from shadowband.instruments.base import Station
from shadowband.reference import sun

# In degrees, but for the clock's, which is in seconds. docs/alignment.md gives their signs.
ERRORS = ("band_offset", "azimuth_error", "level_north", "level_east", "clock_error_s")
BAND, AZIMUTH, NORTH, EAST, CLOCK = range(len(ERRORS))

_NUDGES = np.array([0.01, 0.01, 0.01, 0.01, 2.0])


@dataclass(frozen=True)
class Blunder:
    """What is grossly wrong in the set-up. `zone_h` is how far local time, on the clock, is ahead of UTC."""

    hemisphere: bool = False
    longitude_sign: bool = False
    motor_direction: bool = False
    zone_h: float = 0.0

    @property
    def names(self) -> list[str]:
        named = {name: getattr(self, name) for name in ("hemisphere", "longitude_sign", "motor_direction")}
        return [name for name, made in (named | {"local_time": self.zone_h}).items() if made]


def shadow(
    station: Station, time: np.ndarray, blunder: Blunder, errors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The slant, by the step count, at which the band covers the sun, and the sun's true zenith angle.

    `time` is by the logger's clock. `errors` has the shape (trial, error), and the results (trial, time).
    """
    site = station.site
    offset, azimuth_error, level_north, level_east, clock_s = errors.T[:, :, None]
    latitude = -site.latitude if blunder.hemisphere else site.latitude
    longitude = -site.longitude if blunder.longitude_sign else site.longitude
    ahead = np.rint(1000 * (clock_s + 3600 * blunder.zone_h)).astype("timedelta64[ms]")
    place = sun.position(time - ahead, latitude, longitude, site.pressure_hpa, site.temperature_c)
    zenith, azimuth = np.radians(place.zenith), np.radians(place.azimuth)
    east, north, up = np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)
    east, up = _turned(east, up, level_east)
    north, up = _turned(north, up, level_north)
    east, north = _turned(east, north, azimuth_error)
    seen = np.degrees(np.arctan2(np.hypot(east, north), up)), np.degrees(np.arctan2(east, north))
    slant = station.instrument("band").geometry.locate(*seen, latitude)[0] - offset
    return -slant if blunder.motor_direction else slant, place.zenith


def linearised(
    station: Station, time: np.ndarray, blunder: Blunder, errors: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The results of `shadow` for one set of errors, and the slant's derivatives as (time, error)."""
    slants, zeniths = shadow(station, time, blunder, np.vstack([errors, errors + np.diag(_NUDGES)]))
    return slants[0], zeniths[0], wrapped(slants[1:] - slants[0]).T / _NUDGES


def look_alikes(station: Station, time: np.datetime64, blunder: Blunder) -> dict[str, dict[str, float]]:
    """What one unit of east level or of clock error equals in the other three errors.

    All five are rotations, of which there are only three, so no amount of data can part them.
    """
    day = time + np.arange(0, 1440, 10).astype("timedelta64[m]")
    _, zenith, slopes = linearised(station, day, blunder, np.zeros(len(ERRORS)))
    slopes = slopes[zenith <= max(80, np.quantile(zenith, 0.1))]
    equal = np.linalg.lstsq(slopes[:, :EAST], slopes[:, EAST:])[0]
    return {
        name: dict(zip(ERRORS[:EAST], column.tolist(), strict=True))
        for name, column in zip(ERRORS[EAST:], equal.T, strict=True)
    }


def wrapped(angle: np.ndarray) -> np.ndarray:
    return (angle + 180) % 360 - 180


def _turned(first: np.ndarray, second: np.ndarray, angle: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two components in a frame whose second axis has been turned toward the first."""
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    return first * cos - second * sin, first * sin + second * cos
