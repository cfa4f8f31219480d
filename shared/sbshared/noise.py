"""Each channel's noise: the RMS error of one reading against its neighbours in the scan.

It is the largest of three figures: the rounding to whole counts; the scatter of the conversions in this
scan; and the wander between the two unshaded readings over the last scans.
"""

from array import array

from sbshared.fixed import MISSING, mul
from sbshared.native import const, kernel, ptr16, ptr32

WINDOW = const(16)  # scans

_ROUNDING_Q8 = const(74)  # 1/√12 of a count
_MOST_Q8 = const(2047 << 8)
_LEAST_LEVEL = const(64)  # counts, added to the light so that a share of it means something in the dark
_SPARE_Q8 = const(2 << 8)  # the wander is held to this plus 0.49 % of the light
_PASSES = const(3)
_CLIP = const(4)  # times the mean: a larger jump is a cloud's
# The mean of n jumps is raised by this over n, since to understate the noise does more harm.
_DOUBT = const(2)
# A jump is made of four readings, so its RMS is twice theirs. The mean of its size is 0.78 of its RMS once
# clipped, and a full window's doubt raises that by 18/16.
_NOISE_PER_JUMP_Q8 = const(146)


class Noise:
    """A scan's rise is its last reading less its first, and its jump is the change of that from the last.

    So the sun's steady climb cancels. `jumps_q18` keeps their sizes as shares of the light, and `last` each
    channel's level, rise and number of jumps. The converters add to `scatter` how far two conversions of a
    reading, 100 ms apart, differ.
    """

    def __init__(self, config: dict, count: int) -> None:
        self.per_scatter_q16: int = config["per_scatter_q16"]
        self.steady_q8: int = config["steady_q8"]
        self.scatter = array("i", [0] * count)
        self.last = array("i", [0] * (3 * count))
        self.jumps_q18 = array("H", [0] * (WINDOW * count))


def measure(noise: Noise, light_q8: "array[int]", readings: int, noise_q8: "array[int]") -> None:
    """Take in a scan that has so many `readings` of each channel, and fill `noise_q8`."""
    count = len(noise_q8)
    last, per_scatter_q16 = noise.last, noise.per_scatter_q16 // readings
    after_at = len(light_q8) - count
    _measure(
        last,
        noise.jumps_q18,
        light_q8,
        after_at,
        noise.steady_q8,
        noise.scatter,
        per_scatter_q16,
        noise_q8,
        count,
    )


@kernel
def _measure(
    last: ptr32,
    jumps_q18: ptr16,
    light_q8: ptr32,
    after_at: int,
    steady_q8: int,
    scatter: ptr32,
    per_scatter_q16: int,
    noise_q8: ptr32,
    count: int,
) -> None:
    """A jump is left out if the level has changed by over `steady_q8` of itself, as at a cloud's edge."""
    for channel in range(count):
        most_q8 = int(mul(scatter[channel], per_scatter_q16, 8))
        scatter[channel] = 0
        before_q8 = light_q8[channel]
        after_q8 = light_q8[after_at + channel]
        if before_q8 != int(MISSING) and after_q8 != int(MISSING):
            level = (before_q8 + after_q8) >> 9
            level = _LEAST_LEVEL + (level if level > 0 else 0)
            rise = (after_q8 - before_q8) >> 8
            at = 3 * channel
            change = level - last[at]
            jump = rise - last[at + 1]
            taken = last[at + 2]
            last[at] = level
            last[at + 1] = rise
            first = WINDOW * channel
            if taken == 0 or (change if change > 0 else 0 - change) << 8 <= level * steady_q8:
                jump = jump if jump > 0 else 0 - jump
                jumps_q18[first + (taken & WINDOW - 1)] = (
                    (jump << 16) // (level + 2 >> 2) if 4 * jump < level - 8 else 0xFFFF
                )
                last[at + 2] = taken = taken + 1 if taken < 2 * WINDOW - 1 else WINDOW
            end = first + (taken if taken < WINDOW else WINDOW)
            mean_q18 = 0xFFFF
            kept = 1
            for _ in range(_PASSES + 1):
                total = kept = 0
                at = first
                while at < end:
                    if jumps_q18[at] <= _CLIP * mean_q18:
                        total += jumps_q18[at]
                        kept += 1
                    at += 1
                mean_q18 = (total + kept - 1) // kept
            wander_q8 = int(mul(mean_q18 * (kept + _DOUBT) // kept, level * _NOISE_PER_JUMP_Q8, 18))
            # More is the sky's doing, and must not excuse a change in the sky.
            limit_q8 = level + (level >> 2) + _SPARE_Q8
            if wander_q8 > limit_q8:
                wander_q8 = limit_q8
            if most_q8 < wander_q8:
                most_q8 = wander_q8
        if most_q8 < _ROUNDING_Q8:
            most_q8 = _ROUNDING_Q8
        # In sixteenths of a count, as the log has it.
        noise_q8[channel] = (most_q8 + 8) >> 4 << 4 if most_q8 < _MOST_Q8 else _MOST_Q8
