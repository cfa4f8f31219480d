"""From a scan's readings to each channel's DNI, DHI and GHI.

Readings have the shape (position, channel, scan). The positions are: unshaded, the sides from west to
east with the shaded one in the middle, and unshaded again.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shadowband.reference import band, cosine
from shadowband.reference.sun import Sun


@dataclass(frozen=True)
class Detector:
    """One channel's angular response. `noise` is the least change in light that is taken as real."""

    sky_response: float = 1.0
    cosine_south_north: Sequence[float] | None = None
    cosine_west_east: Sequence[float] | None = None
    noise: float = 0.0


@dataclass(frozen=True)
class Spectra:
    """Each array has the shape (channel, scan), except the flags, which are per scan."""

    dni: np.ndarray
    dhi: np.ndarray
    ghi: np.ndarray
    c_fwd: np.ndarray
    flags: dict[str, np.ndarray]


def subtract_dark(counts: np.ndarray, dark: np.ndarray, ceiling: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Counts above the dark level, NaN where saturated, and which scans had a saturated reading."""
    saturated = abs(counts) >= ceiling[:, None]
    return np.where(saturated, np.nan, counts - dark), np.asarray(saturated.any(axis=(0, 1)))


def correct(
    light: np.ndarray,
    detectors: Sequence[Detector],
    sun: Sun,
    flags: dict[str, np.ndarray],
    c_fwd: float,
    sky_change: float,
) -> Spectra:
    """Apply the band equations to calibrated readings. `flags` are those of `band.aim`."""
    middle = len(light) // 2
    unshaded = (light[0] + light[-1]) / 2
    sky = band.diffuse(unshaded, (light[middle - 1] + light[middle + 1]) / 2, light[middle], c_fwd)
    night = flags["night"]
    dhi = np.where(night, light[0], sky) / np.array([[d.sky_response] for d in detectors])
    beam = np.where(night, 0, (unshaded - sky) / np.array([_beam_response(d, sun) for d in detectors]))
    allowed = sky_change * abs(unshaded) + np.array([[d.noise] for d in detectors])
    changed = ((abs(light[-1] - light[0]) > allowed) & np.isfinite(sky)).any(axis=0) & ~night
    return Spectra(
        dni=np.where(night | flags["low_sun"], np.nan, beam / sun.mu),
        dhi=dhi,
        ghi=dhi + beam,
        c_fwd=np.where(night | np.isnan(sky), np.nan, c_fwd),
        flags={"sky_changed": changed},
    )


def _beam_response(detector: Detector, sun: Sun) -> np.ndarray:
    if detector.cosine_south_north is None or detector.cosine_west_east is None:
        return np.ones_like(sun.zenith)
    return cosine.response(
        detector.cosine_south_north, detector.cosine_west_east, 90 - sun.zenith, sun.azimuth
    )
