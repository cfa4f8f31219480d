"""Each channel's dark offset: its mean about solar midnight, and any step in it during the night."""

from array import array

from sbshared.fixed import MISSING, div
from sbshared.native import const
from sbshared.sun import Sun

NIGHT_MDEG = const(97000)  # the zenith angle from which it is dark

_MIN_HOUR_ANGLE_MDEG = const(165000)  # within an hour of solar midnight
_MIN_NIGHT_S = const(1800)  # of readings, for a new offset
_BRIGHT_RUN_S = const(7200)  # the same for a level that could be daylight
_SMOOTHING_S = const(100)  # plus one interval: the time constant of `Run.smooth_q8`
_MIN_RUN = const(4)  # readings
_MAX_SUMMED = const(16000)  # readings of 16 bits, whose sum stays below 2**29
_MAX_LEVEL_COUNTS = const(30000)  # the largest offset that is adopted


class Dark:
    def __init__(self, offsets_q8: "list[int]", interval_s: int) -> None:
        self.offsets_q8 = array("i", offsets_q8)
        self.interval_s = interval_s
        self.sums = array("i", [0] * len(offsets_q8))
        self.counts = array("i", [0] * len(offsets_q8))


class Run:
    """One channel's latest stretch of steady night readings.

    A step of up to `tolerance` is left to `track`, and a rise of over `daylight` could be sunlight.
    """

    def __init__(self, tolerance: int, daylight: int, ceiling: int) -> None:
        self.tolerance = tolerance
        self.daylight = daylight
        self.ceiling = ceiling
        self.last = MISSING
        self.smooth_q8 = self.noise_q8 = self.total = self.count = 0
        self.changed = self.in_doubt = False


def track(dark: Dark, sun: Sun, readings: "array[int]", at: int) -> int:
    """Take in one scan's unshaded counts. Returns a mask of the channels whose offset has just been renewed.

    A channel with under 30 minutes of night keeps its last offset.
    """
    in_window = sun.zenith_mdeg >= NIGHT_MDEG and abs(sun.hour_angle_mdeg) >= _MIN_HOUR_ANGLE_MDEG
    renewed = 0
    for channel in range(len(dark.sums)):
        count = dark.counts[channel]
        if in_window:
            # The bound matters only at a pole, or if the clock keeps stepping back into the window.
            if readings[at + channel] != MISSING and count < _MAX_SUMMED:
                dark.sums[channel] += readings[at + channel]
                dark.counts[channel] = count + 1
        elif count:
            if count * dark.interval_s >= _MIN_NIGHT_S:
                dark.offsets_q8[channel] = div(dark.sums[channel], count, 8)
                renewed |= 1 << channel
            dark.sums[channel] = dark.counts[channel] = 0
    return renewed


def follow(dark: Dark, channel: int, run: Run, reading: int, measured: bool, unlit: bool) -> bool:
    """Take in a night reading, after `track`. Returns whether a new offset has just been adopted.

    `changed` says that the readings are away from the offset. Their level is adopted after 30 steady
    minutes. One that could be daylight takes two hours, unless there is no `measured` offset to keep, and
    then sets `in_doubt`: it is adopted if the next reading is known to be `unlit`.
    """
    asked = run.in_doubt
    run.in_doubt = False
    if reading == MISSING:
        return False
    if abs(reading) >= run.ceiling:
        dark.sums[channel] = dark.counts[channel] = 0
        return False
    if run.last == MISSING:
        run.smooth_q8 = reading << 8
        run.total = run.count = 0
    else:
        run.smooth_q8 += ((reading << 8) - run.smooth_q8) // (1 + _SMOOTHING_S // dark.interval_s)
        # `noise_q8` converges on the median change between readings, so a single step hardly moves it.
        noisier = abs(reading - run.last) << 8 > run.noise_q8
        run.noise_q8 = max(run.noise_q8 + (8 if noisier else -8) * run.tolerance, 0)
    run.last = reading
    allowed_q8 = (run.tolerance << 8) + 2 * run.noise_q8
    offset_q8 = dark.offsets_q8[channel]
    limit_q8 = allowed_q8 if measured else max(allowed_q8, run.daylight << 8)
    run.changed = abs(run.smooth_q8 - offset_q8) > limit_q8 >> run.changed
    broken = run.count and abs(run.smooth_q8 - div(run.total, run.count, 8)) > allowed_q8
    if broken:
        run.total = run.count = 0
    if broken or run.changed:
        dark.sums[channel] = dark.counts[channel] = 0  # a mean across a step would be neither level
    run.total += reading
    run.count += 1
    level_q8 = div(run.total, run.count, 8)
    bright = level_q8 - offset_q8 > run.daylight << 8
    needed_s = _BRIGHT_RUN_S if bright and measured else _MIN_NIGHT_S
    if run.count < _MIN_RUN or run.count * dark.interval_s < needed_s:
        return False
    if bright and not (unlit or asked):
        run.in_doubt = True
        return False
    run.total = run.count = 0
    if not run.changed or (bright and not unlit) or abs(level_q8) > _MAX_LEVEL_COUNTS << 8:
        return False
    dark.offsets_q8[channel] = level_q8
    run.changed = False
    return True
