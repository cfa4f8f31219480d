"""Where the sun is: the short series of Meeus (Astronomical Algorithms, chapter 25), with refraction."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

_J2000 = np.datetime64("2000-01-01T12:00:00", "ms")


@dataclass(frozen=True)
class Sun:
    """The apparent sun. Angles in degrees, azimuth clockwise from north, distance in AU."""

    zenith: np.ndarray
    azimuth: np.ndarray
    hour_angle: np.ndarray
    distance: np.ndarray

    @cached_property
    def mu(self) -> np.ndarray:
        """The cosine of the zenith angle."""
        return _cos(self.zenith)

    @cached_property
    def air_mass(self) -> np.ndarray:
        """The relative air mass; NaN at night."""
        return air_mass(self.zenith)


def position(
    time: ArrayLike,
    latitude: ArrayLike,
    longitude: ArrayLike,
    pressure_hpa: ArrayLike = 1013.25,
    temperature_c: ArrayLike = 12.0,
) -> Sun:
    """The sun at UTC `time` (datetime64) from a place in degrees, north and east positive (Meeus)."""
    days = (np.asarray(time, "datetime64[ms]") - _J2000) / np.timedelta64(1, "D")
    centuries = days / 36525
    mean = 280.46646 + 0.98564736 * days  # Meeus gives the rates per century: 36000.76983,
    anomaly = 357.52911 + 0.98560028 * days  # 35999.05029
    node = 125.04 - 0.05295377 * days  # and 1934.136
    nutation = -0.00478 * _sin(node)
    centre = (1.914602 - 0.004817 * centuries) * _sin(anomaly)
    centre += 0.019993 * _sin(2 * anomaly) + 0.000289 * _sin(3 * anomaly)
    ecliptic = mean + centre + nutation - 0.00569 + 0.00179 * _sin(297.85 + 12.19074912 * days)
    obliquity = 23.439291 - 0.0130042 * centuries + 0.00256 * _cos(node)

    right_ascension = np.degrees(np.arctan2(_cos(obliquity) * _sin(ecliptic), _cos(ecliptic)))
    sin_dec = _sin(obliquity) * _sin(ecliptic)
    cos_dec = np.sqrt(1 - sin_dec**2)
    sidereal = 280.46061837 + 360.98564736629 * days + nutation * _cos(obliquity)
    hour_angle = (sidereal + np.asarray(longitude) - right_ascension + 180) % 360 - 180

    meridian = cos_dec * _cos(hour_angle)
    east = -cos_dec * _sin(hour_angle)
    north = sin_dec * _cos(latitude) - meridian * _sin(latitude)
    up = sin_dec * _sin(latitude) + meridian * _cos(latitude)
    level = np.hypot(east, north)
    elevation = np.degrees(np.arctan2(up, level)) - 0.002443 * level  # parallax, 8.794″
    return Sun(
        zenith=np.maximum(90 - elevation - refraction(elevation, pressure_hpa, temperature_c), 0),
        azimuth=np.degrees(np.arctan2(east, north)) % 360,
        hour_angle=hour_angle,
        distance=1.00014 - 0.01671 * _cos(anomaly) - 0.00014 * _cos(2 * anomaly),
    )


def point(sun: Sun, zenith: np.ndarray, azimuth: np.ndarray) -> Sun:
    """The same sun in a given apparent direction, in degrees."""
    return replace(sun, zenith=zenith, azimuth=azimuth % 360)


def refraction(elevation: np.ndarray, pressure_hpa: ArrayLike, temperature_c: ArrayLike) -> np.ndarray:
    """The lift at a true elevation, both in degrees, by Sæmundsson's formula; none once the disc has set."""
    density = np.asarray(pressure_hpa) / 1010 * 283 / (273 + np.asarray(temperature_c))
    bounded = np.maximum(elevation, -1)
    lift = density * 1.02 / 60 / np.tan(np.radians(bounded + 10.3 / (bounded + 5.11)))
    return np.where(elevation >= -0.83337, lift, 0)


def air_mass(zenith: np.ndarray) -> np.ndarray:
    """Relative air mass at an apparent zenith in degrees (Kasten and Young 1989); NaN below the horizon."""
    above = np.where(zenith <= 90, zenith, np.nan)
    return 1 / (_cos(above) + 0.50572 * (96.07995 - above) ** -1.6364)


def _sin(degrees: ArrayLike) -> np.ndarray:
    return np.sin(np.radians(degrees))


def _cos(degrees: ArrayLike) -> np.ndarray:
    return np.cos(np.radians(degrees))
