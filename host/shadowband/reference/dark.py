"""Each channel's dark offset: its mean over the two hours about solar midnight."""

import numpy as np

from shadowband.reference.sun import Sun


def track(sun: Sun, readings: np.ndarray, initial: float, interval_s: float) -> np.ndarray:
    """The offset in force at each of a run of scans. Under 30 minutes of night keeps the last one."""
    in_window = (sun.zenith >= 97) & (abs(sun.hour_angle) >= 165)
    edges = np.flatnonzero(np.diff(in_window, prepend=False, append=False))
    offsets = np.full(len(readings), initial, float)
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        night = readings[start:end]
        if np.isfinite(night).sum() * interval_s >= 1800:
            offsets[end:] = np.nanmean(night)
    return offsets
