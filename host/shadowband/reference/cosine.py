"""The detector's response to a beam, from two bench scans, as in ARM's MFRSR files."""

from collections.abc import Sequence

import numpy as np


def response(
    south_north: Sequence[float], west_east: Sequence[float], elevation: np.ndarray, azimuth: np.ndarray
) -> np.ndarray:
    """The response as a ratio, at angles in degrees. Each table runs from horizon to horizon in 1° steps.

    The two compass points on either side of the sun are blended linearly in azimuth.
    """
    bench = np.arange(181)
    meridian = np.interp(np.where(abs(azimuth - 180) < 90, elevation, 180 - elevation), bench, south_north)
    across = np.interp(np.where(azimuth > 180, elevation, 180 - elevation), bench, west_east)
    meridian_weight = abs(azimuth % 180 - 90) / 90
    return meridian_weight * meridian + (1 - meridian_weight) * across
