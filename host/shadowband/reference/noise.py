"""The RMS error of one reading against its neighbours in the scan, in counts, by this project's method."""

import numpy as np

WINDOW = 16
ROUNDING = 12**-0.5
MOST = 2047

_LEAST_LEVEL = 64
_LARGEST_JUMP = 0.25
_MOST_SHARE, _SPARE = 5 / 1024, 2  # of the light, plus counts: more wander is the sky's doing
_CLIPPED_MEAN = 0.78  # of |x| for 16 unit normal x, without those over four times that mean


def per_scatter(conversions: int) -> float:
    """The error of a mean of so many conversions, over the mean difference between two of them."""
    return float(np.sqrt(np.pi) / 2 / np.sqrt(conversions))


def measure(
    before: np.ndarray, after: np.ndarray, scatter: np.ndarray, conversions: int, steady: float
) -> np.ndarray:
    """By scan, for one channel. `scatter` is the mean difference between two conversions 100 ms apart."""
    floor = np.maximum(scatter * per_scatter(conversions), ROUNDING)
    return np.minimum(np.fmax(floor, wander(before, after, steady)), MOST)


def wander(before: np.ndarray, after: np.ndarray, steady: float) -> np.ndarray:
    """From the unshaded readings of the last scans whose light changed by at most the share `steady`.

    The sun's climb is the same in neighbouring scans, so it is the change in `after - before` that counts.
    With few scans the figure is raised, since to understate the noise does more harm.
    """
    read = np.flatnonzero(np.isfinite(before + after))
    level = np.maximum(before + after, 0)[read] / 2 + _LEAST_LEVEL
    jumps = np.minimum(abs(np.diff((after - before)[read], prepend=0)) / level, _LARGEST_JUMP)
    counted = abs(np.diff(level, prepend=level[:1])) <= steady * level
    result = np.full(len(before), np.nan)
    for number, scan in enumerate(read):
        recent = jumps[: number + 1][counted[: number + 1]][-WINDOW:]
        mean = recent.mean()
        for _ in range(3):
            kept = recent[recent <= 4 * mean]
            mean = kept.mean()
        doubt = (1 + 2 / len(kept)) / (1 + 2 / WINDOW)
        result[scan] = min(
            level[number] * doubt * mean / _CLIPPED_MEAN / 2, _MOST_SHARE * level[number] + _SPARE
        )
    return result
