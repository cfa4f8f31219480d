"""This project's search for the shadow, in the light that is read while the band steps across the sky.

`light` holds counts, and `angles` the band's ascending positions in degrees.
"""

import numpy as np

NOISE = 24


def centre(angles: np.ndarray, light: np.ndarray, least_width: float) -> float:
    """Degrees halfway between the shadow's edges, or NaN without one whole, sharp shadow in even light."""
    shoulder = min(light[0], light[-1])
    depth = shoulder - light.min()
    even = abs(light[-1] - light[0]) <= depth / 8 and abs(np.diff(light)).sum() <= 2.5 * depth
    if depth - NOISE < abs(shoulder) / 5 or not even:
        return np.nan
    west, east = _edge(angles, light), _edge(angles[::-1], light[::-1])
    return (west + east) / 2 if east - west >= least_width else np.nan


def darkest(light: np.ndarray) -> int | None:
    """The index of the deepest dip, against the readings two steps to each side, if one is 20 % deep."""
    shoulder = np.minimum(light[:-4], light[4:])
    depth = shoulder - light[2:-2]
    deep = depth - NOISE >= abs(shoulder) / 5
    return 2 + int(np.argmax(depth * deep)) if deep.any() else None


def _edge(angles: np.ndarray, light: np.ndarray) -> float:
    """Where the light has first fallen halfway. NaN if it falls too slowly, as at a cloud's edge."""
    lit = (light - light.min()) / (light[0] - light.min())
    inside = int(np.argmax(lit <= 0.5))
    pair = [inside, inside - 1]
    return float(np.interp(0.5, lit[pair], angles[pair])) if np.ptp(lit[pair]) >= 1 / 6 else np.nan
