"""Each channel's dark offset: its mean over the two hours about solar midnight."""

from array import array

from sbshared.fixed import MISSING, div
from sbshared.native import const
from sbshared.sun import Sun

_MIN_HOUR_ANGLE_MDEG = const(165000)
_MIN_ZENITH_MDEG = const(97000)
_MIN_NIGHT_S = const(1800)


class Dark:
    def __init__(self, offsets_q8: "list[int]", interval_s: int) -> None:
        self.offsets_q8 = array("i", offsets_q8)
        self.interval_s = interval_s
        self.sums = array("i", [0] * len(offsets_q8))
        self.counts = array("i", [0] * len(offsets_q8))


def track(dark: Dark, sun: Sun, readings: "array[int]", at: int) -> int:
    """Take in one scan's unshaded counts. Returns a mask of the channels whose offset has just been renewed.

    A channel with under 30 minutes of night keeps its last offset.
    """
    in_window = sun.zenith_mdeg >= _MIN_ZENITH_MDEG and abs(sun.hour_angle_mdeg) >= _MIN_HOUR_ANGLE_MDEG
    renewed = 0
    for channel in range(len(dark.sums)):
        count = dark.counts[channel]
        if in_window:
            # The bound matters only at a pole, or if the clock keeps stepping back into the window.
            if readings[at + channel] != MISSING and count < 16000:
                dark.sums[channel] += readings[at + channel]
                dark.counts[channel] = count + 1
        elif count:
            if count * dark.interval_s >= _MIN_NIGHT_S:
                dark.offsets_q8[channel] = div(dark.sums[channel], count, 8)
                renewed |= 1 << channel
            dark.sums[channel] = dark.counts[channel] = 0
    return renewed
