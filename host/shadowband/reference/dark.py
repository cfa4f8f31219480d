"""Each channel's dark offset: its mean about solar midnight, and any step in it during the night."""

import numpy as np

from shadowband.reference.sun import Sun


def track(sun: Sun, readings: np.ndarray, initial: float, interval_s: float) -> np.ndarray:
    """The offset at each scan, in the readings' unit: the mean of two hours about solar midnight.

    As in ARM's MFRSR practice, the zenith must be 97° or more, and under 30 minutes keeps the last offset.
    """
    in_window = (sun.zenith >= 97) & (abs(sun.hour_angle) >= 165)
    edges = np.flatnonzero(np.diff(in_window, prepend=False, append=False))
    offsets = np.full(len(readings), initial, float)
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        night = readings[start:end]
        if np.isfinite(night).sum() * interval_s >= 1800:
            offsets[end:] = np.nanmean(night)
    return offsets


def follow(
    readings: np.ndarray, offset: float, tolerance: float, daylight: float, interval_s: float
) -> tuple[np.ndarray, np.ndarray]:
    """Through one dark night: the offset in force, and whether the readings have left it (this project).

    All levels are in one unit. The readings are smoothed over two minutes, and may stray by `tolerance` and
    twice their median change. A new level is adopted after 30 steady minutes, or two hours if it is over
    `daylight` higher.
    """
    offsets, away = np.empty(len(readings)), np.zeros(len(readings), bool)
    smooth, noise, changed, start = readings[0], 0.0, False, 0
    for now, reading in enumerate(readings):
        if now:
            smooth += (reading - smooth) / (1 + 100 // interval_s)
            noise = max(noise + tolerance / 32 * (1 if abs(reading - readings[now - 1]) > noise else -1), 0)
        allowed = tolerance + 2 * noise
        changed = abs(smooth - offset) > (allowed / 2 if changed else allowed)
        if start < now and abs(smooth - readings[start:now].mean()) > allowed:
            start = now
        run = readings[start : now + 1]
        if len(run) >= 4 and len(run) * interval_s >= (7200 if run.mean() - offset > daylight else 1800):
            offset = run.mean() if changed else offset
            changed, start = False, now + 1
        offsets[now], away[now] = offset, changed
    return offsets, away
