"""Aiming the band, and the band equations of Takamura and Khatri (2021)."""

from dataclasses import dataclass

import numpy as np

from shadowband.reference.sun import Sun


@dataclass(frozen=True)
class Band:
    """A band's mounting and limits, in degrees. `arc_*` are measured along the band from the motor."""

    tilt: float
    motor_south: bool
    arc_min: float
    arc_max: float
    reach: float
    slant_limit: float
    low_sun: float


def aim(band: Band, sun: Sun) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The slant in degrees that shades the sun, positive to the east, and flags (this project's geometry)."""
    zenith, azimuth, tilt = np.radians(sun.zenith), np.radians(sun.azimuth), np.radians(band.tilt)
    east = np.sin(zenith) * np.sin(azimuth)
    from_motor = np.sin(zenith) * np.cos(azimuth) * (1 if band.motor_south else -1)
    up = np.cos(zenith)
    slant = np.degrees(np.arctan2(east, up * np.cos(tilt) - from_motor * np.sin(tilt)))
    arc = np.degrees(np.arccos(np.clip(-from_motor * np.cos(tilt) - up * np.sin(tilt), -1, 1)))
    day = sun.zenith < 90
    return slant, {
        "night": sun.zenith >= 90,
        "low_sun": day & (sun.zenith > band.low_sun),
        "slant_limit": day & (abs(slant) > band.slant_limit),
        "unreachable": day & ((abs(slant) > band.reach) | (arc < band.arc_min) | (arc > band.arc_max)),
    }


def diffuse(
    unshaded: np.ndarray, side_mean: np.ndarray, shaded: np.ndarray, c_fwd: np.ndarray | float
) -> np.ndarray:
    """The diffuse reading, I3 + C_fwd · (I1 − (I2 + I4) / 2), in any one unit (Takamura and Khatri 2021)."""
    return shaded + c_fwd * (unshaded - side_mean)
