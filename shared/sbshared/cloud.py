"""The triplet test of sun photometry: cloud changes the optical depth between scans faster than aerosol."""

from array import array

from sbshared.fixed import MISSING, div, mul
from sbshared.native import const, kernel, ptr8, ptr32

_NO_BEAM_E5 = const(1000000)  # a scan with no beam counts as an optical depth of 10
_WINDOW_S = const(150)
_LEAST_E5 = const(1000)  # cloud makes three depths span over 0.01,
_LEAST_DIVISOR = const(200)  # and over 3/200, or 1.5 %, of the lowest
_MOST_E5 = const(5000)  # noise never excuses a span of over 0.05


class Screen:
    """For each channel, the time and optical depth of the last two scans that had one, the older first."""

    def __init__(self, count: int) -> None:
        self.history = array("i", [-_WINDOW_S - 1, 0] * (2 * count))


@kernel
def unsteady(
    history: ptr32,
    order: ptr8,
    count: int,
    aod_e5: ptr32,
    beam_q8: ptr32,
    log_toa: ptr32,
    now_s: int,
    noise_q8: ptr32,
    per_mass_e5: int,
) -> int:
    """Whether this and the two scans before it, within 150 s, span over 0.01 and over 1.5 % in depth.

    The first channel in `order` that has three such depths decides. They must also span 4 times the depth
    that the noise of one reading stands for, or else 0.05.
    """
    missing = int(MISSING)
    span = 0
    decider = 0
    while count:
        count -= 1
        channel = order[count]
        depth = aod_e5[channel]
        if beam_q8[channel] == 0 and log_toa[channel] != missing:
            depth = _NO_BEAM_E5
        if depth == missing:
            continue
        at = 4 * channel
        older_s = history[at]
        low = history[at + 1]
        last_s = history[at + 2]
        high = history[at + 3]
        history[at] = last_s
        history[at + 1] = high
        history[at + 2] = now_s
        history[at + 3] = depth
        if older_s < last_s and last_s < now_s and now_s <= older_s + _WINDOW_S:
            if high < low:
                high = low
                low = history[at + 1]
            if depth < low:
                low = depth
            if depth > high:
                high = depth
            span = high - low if high - low > 3 * low // _LEAST_DIVISOR else 0
            decider = channel
    if span <= _LEAST_E5:
        return 0
    if span > _MOST_E5 or beam_q8[decider] == 0:
        return 1
    return 1 if span > int(mul(div(noise_q8[decider], beam_q8[decider], 22), per_mass_e5, 20)) else 0
