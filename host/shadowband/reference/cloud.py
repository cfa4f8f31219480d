"""Sun photometry's triplet test, with this project's limits: cloud changes faster than aerosol."""

import numpy as np

NO_BEAM = 10.0  # a scan with no beam counts as this optical depth

_WINDOW_S = 150


def unsteady(aod: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Whether each scan and the two before it, within 150 s, span over 0.01 and over 1.5 % in optical depth.

    `aod` runs over (channel, scan), and NaN is passed over. The first channel with three such depths decides.
    """
    found, decided = np.zeros((2, len(seconds)), bool)
    for channel in aod:
        known = np.isfinite(channel)
        if not (known & ~decided).any():
            continue
        (scans,) = np.nonzero(known)
        triplets = np.array([scans[:-2], scans[1:-1], scans[2:]])
        triplets = triplets[:, ~decided[triplets[2]]]
        gaps = np.diff(seconds[triplets], axis=0)
        triplets = triplets[:, (gaps > 0).all(axis=0) & (gaps.sum(axis=0) <= _WINDOW_S)]
        depths = channel[triplets]
        found[triplets[2]] = np.ptp(depths, axis=0) > np.maximum(0.01, 0.015 * depths.min(axis=0))
        decided[triplets[2]] = True
    return found
