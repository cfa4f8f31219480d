"""This project's tests for a band that is missing the sun. docs/alignment.md explains each.

Readings are one channel's counts above the dark level, by scan, or NaN. Angles are in degrees.
"""

from dataclasses import dataclass

import numpy as np

from shadowband.reference.geometry import SUN_RADIUS, BandGeometry
from shadowband.reference.sun import Sun

NOISE = 8
MAX_GAP_S = 60
MAX_HOLD_S = 1800


@dataclass(frozen=True)
class Watch:
    """`hidden` is the least share of a uniform sky that the band hides in each 10° of slant.

    `tilt` is the axis's rise from the south: over 90 with the motor at the north end. `side` is the nearest
    side position, and `step` how far the band may stop from where it is sent.
    """

    shape: BandGeometry
    hidden: np.ndarray
    tilt: float
    side: float
    step: float


def edges(watch: Watch, sun: Sun) -> tuple[np.ndarray, np.ndarray]:
    """Whether the shadow touches the diffuser from a side position, and whether it fails to cover it.

    The diffuser is a level disc. Along a direction that rises by an angle, it is foreshortened by the
    angle's cosine. Lengths are in radii of the band.
    """
    shape = watch.shape
    half_width, sun_radius, side, step, length, tilt = np.radians(
        [shape.half_width, SUN_RADIUS, watch.side, watch.step, shape.length, watch.tilt]
    )
    radius = shape.diffuser_mm / 2 / shape.radius_mm
    axial, sine = _axial(watch, sun), np.maximum(axis_sine(watch, sun), 1e-9)
    # The sines of the rise of the directions across the band and along it, at the sun.
    across = abs(np.sin(np.radians(sun.zenith)) * np.sin(np.radians(sun.azimuth)) * np.cos(tilt)) / sine
    along = abs(np.sin(tilt) - axial * np.cos(np.radians(sun.zenith))) / sine

    def reach(rise: np.ndarray) -> np.ndarray:
        return radius * np.sqrt(1 - np.clip(rise, 0, 1) ** 2)

    # Near the axis the band's edge is askew at the side positions.
    skew = abs(axial) * np.sin(side - step)
    askew = across - skew * (along + skew * across)
    gap = (np.sin(side - step) * sine - np.sin(half_width + sun_radius)) / np.cos(half_width) ** 2
    to_edge = np.tan(half_width) - sun_radius - np.sin(step) * sine
    to_tip = np.sin(length - sun_radius - np.arctan2(sine, -axial))
    return gap < reach(askew), (to_edge < reach(across)) | (to_tip < reach(along))


def axis_sine(watch: Watch, sun: Sun) -> np.ndarray:
    """The sine of the sun's angle from the axis."""
    return np.sqrt(np.maximum(1 - _axial(watch, sun) ** 2, 0))


def daylight_at_night(
    light: np.ndarray, above_air: np.ndarray, dark_known: np.ndarray, sun: Sun
) -> np.ndarray:
    """Whether there is light with the sun over 3° down. `above_air` is the sun's counts above the air."""
    return (sun.zenith > 93) & (light > above_air / np.where(dark_known, 64, 4) + 8 * NOISE)


def judge(
    watch: Watch, light: np.ndarray, above_air: np.ndarray, sun: Sun, slant: np.ndarray, time_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The side, bright and jump tests. `light` holds the before, west, shaded, east and after readings."""
    before, west, shaded, east, after = np.where(np.isfinite(light).all(axis=0), light, np.nan)
    return (
        _shadow_at_side(before, west, shaded, east, after),
        _bright_elsewhere(watch, before, shaded, after, above_air, sun, slant),
        _jumped((before + after) / 2, (west + east) / 2, shaded, time_s),
    )


def _axial(watch: Watch, sun: Sun) -> np.ndarray:
    """The sun's component along the axis, away from the motor."""
    zenith, azimuth, tilt = np.radians(sun.zenith), np.radians(sun.azimuth), np.radians(watch.tilt)
    return np.sin(zenith) * np.cos(azimuth) * np.cos(tilt) + np.cos(zenith) * np.sin(tilt)


def _shadow_at_side(
    before: np.ndarray, west: np.ndarray, shaded: np.ndarray, east: np.ndarray, after: np.ndarray
) -> np.ndarray:
    """A side is much darker than the middle, and not because the light is fading or growing."""
    dip = shaded - np.minimum(west, east)
    allowed = abs(before + after) / 2 / 8 + 2 * abs(after - before) + 2 * NOISE
    return (dip > allowed) & (np.maximum(west, east) - shaded < dip / 2)


def _bright_elsewhere(
    watch: Watch,
    before: np.ndarray,
    shaded: np.ndarray,
    after: np.ndarray,
    above_air: np.ndarray,
    sun: Sun,
    slant: np.ndarray,
) -> np.ndarray:
    """It is as bright as in sunshine, yet the band hides far less than it would of a cloudy sky."""
    total = (before + after) / 2
    sunshine = above_air * sun.mu
    bright = (sun.mu >= 0.25) & (total > 0.625 * sunshine) & (total < 1.5 * sunshine)
    hidden = abs(total - shaded) + abs(after - before) + NOISE
    return bright & (hidden < total * watch.hidden[(abs(slant) // 10).astype(int)] / 3)


def _jumped(total: np.ndarray, sides: np.ndarray, shaded: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """Light has gone from the beam to the diffuse, with no change in the total or in the sky beside the sun.

    `sides` is their mean. The scans are in the order they were made.
    """
    beam = sides - shaded
    gap = time_s - _previous(time_s)
    change = abs(total - _previous(total))
    drop = _previous(beam) - beam
    with np.errstate(invalid="ignore", divide="ignore"):
        share = beam / total
    steady = (
        (gap > 0) & (gap <= MAX_GAP_S) & (total > 32 * NOISE) & (change <= total / 32) & np.isfinite(drop)
    )
    calm = steady & (abs(drop) <= total / 32)
    starts = steady & (_previous(calm) == 1) & (_previous(share) > 0.25) & (_previous(share) <= 1)
    starts &= drop - NOISE > _previous(beam) / 12
    starts &= drop / 16 > np.maximum(change, total - sides - _previous(total - sides))
    raised = np.zeros(len(total), bool)
    end = 0
    for start in np.flatnonzero(starts):
        if start > end:
            later = slice(start + 1, start + 1 + MAX_HOLD_S)
            holds = steady[later] & (time_s[later] - time_s[start] <= MAX_HOLD_S)
            holds &= share[later] < share[start - 1] - 0.0195
            end = int(start + 1 + np.argmin(np.append(holds, False)))
            raised[start:end] = True
    return raised


def _previous(values: np.ndarray) -> np.ndarray:
    return np.append(np.nan, values)[:-1]
