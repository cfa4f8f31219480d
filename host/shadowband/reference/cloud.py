"""Sun photometry's triplet test, with this project's limits: cloud changes faster than aerosol."""

import numpy as np

NO_BEAM = 10.0  # a scan with no beam counts as this optical depth

_WINDOW_S = 150


def unsteady(aod: np.ndarray, seconds: np.ndarray, noise: np.ndarray | float = 0.0) -> np.ndarray:
    """Whether each scan and the two before it, within 150 s, span over 0.01 and over 1.5 % in optical depth.

    `aod` runs over (channel, scan), and NaN is passed over. The first channel with three such depths decides.
    `noise` is the error in depth of one reading. Where 4 times that is over 0.01 it is the limit, up to 0.05.
    """
    found, decided = np.zeros((2, len(seconds)), bool)
    for channel, error in zip(aod, np.broadcast_to(noise, aod.shape), strict=True):
        known = np.isfinite(channel)
        if not (known & ~decided).any():
            continue
        (scans,) = np.nonzero(known)
        triplets = np.array([scans[:-2], scans[1:-1], scans[2:]])
        triplets = triplets[:, ~decided[triplets[2]]]
        gaps = np.diff(seconds[triplets], axis=0)
        triplets = triplets[:, (gaps > 0).all(axis=0) & (gaps.sum(axis=0) <= _WINDOW_S)]
        depths = channel[triplets]
        least = np.clip(4 * error[triplets[2]], 0.01, 0.05)
        found[triplets[2]] = np.ptp(depths, axis=0) > np.maximum(least, 0.015 * depths.min(axis=0))
        decided[triplets[2]] = True
    return found
