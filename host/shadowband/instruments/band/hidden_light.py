"""How much skylight the band may truly hide, for scans of which `auto` cannot tell its error.

The limits are the 95th percentiles of the true C_fwd over 1,000 of the study's skies, as the MB-22 sees them.
They rise with the contrast: what the first pair hides, over what it would hide of an even sky.
In the same skies they rise for a first pair farther out, and for a narrower band.
"""

from functools import cache

import numpy as np

from shadowband.reference.geometry import SIDE_ANGLE, BandGeometry

_SLANTS = np.arange(0.0, 181, 3)
# The least C_fwd, the most for each unit of contrast, and the most of all.
_CLEAR = (1.0, 1.6, 2.75)
_CLOUD = (0.8, 4.5, 7.7)


def doubt(
    geometry: BandGeometry,
    side: float,
    slant: np.ndarray,
    unshaded: np.ndarray,
    shaded: np.ndarray,
    seen: np.ndarray,
    used: np.ndarray,
    cloud: np.ndarray,
) -> np.ndarray:
    """The 95 % half-width about the hidden light that was `used`. `seen` is the first pair's measure of it.

    `side` is that pair's angle. `slant` and `cloud` are by scan, and the light by (channel, scan).
    """
    fraction = np.interp(abs(slant), _SLANTS, _fractions(geometry))
    even = np.maximum(shaded * fraction / (1 - fraction), 0)
    hidden = np.maximum(seen, even)  # sides that are too bright, or noise, can make it seem less
    contrast = hidden / np.where(even > 0, even, np.nan)
    least, slope, most = (np.where(cloud, *pair) for pair in zip(_CLOUD, _CLEAR, strict=True))
    farther = max((side / SIDE_ANGLE) ** 1.2 * (BandGeometry().half_width / geometry.half_width) ** 0.5, 1)
    # The shaded reading loses the beam too, and that is never negative.
    highest = np.minimum(farther * np.fmin(slope * contrast, most) * hidden, unshaded - shaded)
    return np.maximum(abs(highest - used), abs(used - np.minimum(least * hidden, highest)))


@cache
def _fractions(geometry: BandGeometry) -> np.ndarray:
    return geometry.hidden_fraction(_SLANTS)
