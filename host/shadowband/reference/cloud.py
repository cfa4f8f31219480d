"""The triplet test of sun photometry: aerosol changes little from one scan to the next, and cloud much."""

import numpy as np

NO_BEAM = 10.0  # stands for the optical depth of a scan with no beam

_WINDOW_S = 150


def unsteady(aod: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Whether each scan and the two before it, within 150 s, span over 0.01 and over 1.5 % in optical depth.

    Scans whose depth is NaN are passed over.
    """
    found = np.zeros(len(aod), bool)
    (scans,) = np.nonzero(np.isfinite(aod))
    triplets = np.array([scans[:-2], scans[1:-1], scans[2:]])
    gaps = np.diff(seconds[triplets], axis=0)
    recent = (gaps > 0).all(axis=0) & (gaps.sum(axis=0) <= _WINDOW_S)
    depths = aod[triplets]
    found[scans[2:]] = recent & (np.ptp(depths, axis=0) > np.maximum(0.01, 0.015 * depths.min(axis=0)))
    return found
