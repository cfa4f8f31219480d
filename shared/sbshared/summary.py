"""The mean, deviation and extremes of a run of samples, in constant memory."""

from sbshared.fixed import LIMIT, MISSING, div, mul, sqrt
from sbshared.sun import Sun


class Summary:
    """Setting `count` to 0 starts a new run. The exact sum is mean · count + rest."""

    def __init__(self) -> None:
        self.count = 0
        self.mean = self.rest = self.lowest = self.highest = 0
        self.squares = self.scale = 0  # the squared deviations add up to squares · 4**scale


def add(summary: Summary, sample: int) -> None:
    """Welford's update, for |sample| < 2**28. A MISSING sample makes the whole run MISSING."""
    summary.count = count = summary.count + 1
    if count == 1 or sample == MISSING:
        summary.mean = summary.lowest = summary.highest = sample
        summary.rest = summary.squares = summary.scale = 0
        return
    if summary.mean == MISSING:
        return
    if sample < summary.lowest:
        summary.lowest = sample
    elif sample > summary.highest:
        summary.highest = sample
    step = sample - summary.mean
    excess = step + summary.rest
    summary.mean += excess // count
    summary.rest = excess % count
    while True:
        squares = summary.squares + mul(step, sample - summary.mean, 2 * summary.scale)
        if squares < LIMIT:
            summary.squares = squares
            return
        summary.squares >>= 2
        summary.scale += 1


def deviation(summary: Summary) -> int:
    """The population standard deviation."""
    if not summary.count or summary.mean == MISSING:
        return MISSING
    return mul(div(sqrt(summary.squares, 12), sqrt(summary.count, 12), 12), 1 << summary.scale, 12)


def mean_mu(sun: Sun, lag_q28: int) -> int:
    """μ in the middle of the interval that ends now, in Q28.

    The lag is cos(latitude) times the radians that the earth turns in half an interval.
    """
    return min(sun.mu_q28 - mul(sun.east_q28, lag_q28, 28), 1 << 28)
