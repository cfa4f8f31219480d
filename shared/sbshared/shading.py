"""Signs, in one channel's readings, that the band is missing the sun. docs/alignment.md explains each.

Readings are counts above the dark level, within ±2**16.
"""

from array import array

from sbshared.fixed import sqrt
from sbshared.native import const
from sbshared.sun import Sun

# Bits of the flag word.
BAND_MISSED = const(1 << 1)
DAYLIGHT_AT_NIGHT = const(1 << 2)
NEAR_AXIS = const(1 << 3)

# Bits of the evidence for BAND_MISSED.
SIDE = const(1 << 0)
BRIGHT = const(1 << 1)
JUMP = const(1 << 2)
SWEEP = const(1 << 3)

_NOISE = const(8)
_MAX_GAP_S = const(60)
_MAX_HOLD_S = const(1800)
_MIN_MU_Q12 = const(1024)
_NIGHT_MDEG = const(93000)


class Watch:
    """What the tests know of the band, and remember of the last scans.

    `hidden_q12` is the least share of a uniform sky that the band hides in each 10° of slant.
    """

    def __init__(self, config: dict) -> None:
        self.hidden_q12 = array("H", config["hidden_q12"])
        self.cos_tilt_q14: int = config["cos_tilt_q14"]
        self.sin_tilt_q14: int = config["sin_tilt_q14"]
        self.near_axis_q28: int = config["near_axis_q28"]
        self.total = 0
        self.beam = 0
        self.deficit = 0
        self.calm = False
        self.share_q12 = 0  # of the beam in the total, before a jump that has not yet ended
        self.held_s = 0


def near_axis(watch: Watch, sun: Sun) -> bool:
    """Whether the edge of the shadow touches the diffuser from the side positions."""
    return _axial_q28(watch, sun) > watch.near_axis_q28


def axis_sine(watch: Watch, sun: Sun) -> int:
    """The sine of the sun's angle from the axis, in Q12."""
    axial_q14 = _axial_q28(watch, sun) >> 14
    return sqrt(max((1 << 28) - axial_q14 * axial_q14, 0), 0) >> 2


def daylight_at_night(light: int, above_air: int, dark_known: bool, sun: Sun) -> bool:
    """`above_air` is what the sun would read above the air. An unknown dark level gets more room."""
    return sun.zenith_mdeg > _NIGHT_MDEG and light > (above_air >> (6 if dark_known else 2)) + 8 * _NOISE


def shadow_at_side(before: int, west: int, shaded: int, east: int, after: int) -> bool:
    """A side is much darker than the middle, and not because the light is fading or growing."""
    dip = shaded - min(west, east)
    allowed = (abs(before + after) >> 4) + 2 * abs(after - before) + 2 * _NOISE
    return dip > allowed and 2 * (max(west, east) - shaded) < dip


def bright_elsewhere(
    watch: Watch, before: int, shaded: int, after: int, above_air: int, sun: Sun, slant_mdeg: int
) -> bool:
    """It is as bright as in sunshine, yet the band hides far less than it would of a cloudy sky.

    `above_air` is below 2**18.
    """
    mu_q12 = sun.mu_q28 >> 16
    total = (before + after) >> 1
    sunshine = above_air * mu_q12 >> 12
    if mu_q12 < _MIN_MU_Q12 or not 5 * sunshine < 8 * total < 12 * sunshine:
        return False
    hidden = abs(total - shaded) + abs(after - before) + _NOISE
    return 3 * hidden < total * watch.hidden_q12[abs(slant_mdeg) // 10000] >> 12


def jumped(watch: Watch, total: int, sides: int, shaded: int, gap_s: int) -> bool:
    """Light has gone from the beam to the diffuse, with no change in the total or in the sky beside the sun.

    `sides` is their mean. `gap_s` is the time since the last call, or 0 to forget it.
    """
    beam = sides - shaded
    change = abs(total - watch.total)
    drop = watch.beam - beam
    steady = 0 < gap_s <= _MAX_GAP_S and total > 32 * _NOISE and 32 * change <= total
    if watch.share_q12:
        watch.held_s += gap_s
        if not steady or watch.held_s > _MAX_HOLD_S or beam >= total * (watch.share_q12 - 80) >> 12:
            watch.share_q12 = 0
    elif (
        steady
        and watch.calm
        and watch.total < 4 * watch.beam <= 4 * watch.total
        and 12 * (drop - _NOISE) > watch.beam
        and drop > 16 * max(change, total - sides - watch.deficit)
    ):
        watch.share_q12 = (watch.beam << 12) // watch.total
        watch.held_s = 0
    watch.calm = steady and 32 * abs(drop) <= total
    watch.total = total
    watch.beam = beam
    watch.deficit = total - sides
    return watch.share_q12 > 0


def _axial_q28(watch: Watch, sun: Sun) -> int:
    return abs((sun.north_q28 >> 14) * watch.cos_tilt_q14 + (sun.mu_q28 >> 14) * watch.sin_tilt_q14)
