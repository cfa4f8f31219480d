"""Signs, in one channel's readings, that the band is missing the sun. docs/alignment.md explains each.

Readings are counts above the dark level, within ±2**16.
"""

from array import array

from sbshared.fixed import MISSING, sqrt
from sbshared.native import const
from sbshared.sun import Sun

# Bits of the flag word.
BAND_MISSED = const(1 << 1)
DAYLIGHT_AT_NIGHT = const(1 << 2)
NEAR_AXIS = const(1 << 3)
UNCOVERED = const(1 << 4)

# Bits of the evidence for BAND_MISSED.
SIDE = const(1 << 0)
BRIGHT = const(1 << 1)
JUMP = const(1 << 2)
SWEEP = const(1 << 3)

# Places in `Watch.memory`. The first two describe the last scan that was judged.
TOTAL = const(0)
BEAM = const(1)
_DEFICIT = const(2)  # the total less the mean of the sides
_CALM = const(3)  # 1 if neither the total nor the beam changed
_SHARE = const(4)  # of the beam in the total, in Q12, before a jump that has not yet ended
_HELD = const(5)  # seconds since that jump
_HIDDEN = const(6)  # from here on, the least share of a uniform sky hidden in each 10° of slant, in Q12

# Places in `Watch.shape_q14`. Lengths are in radii of the band, and allow for the sun's own radius.
_COS_TILT = const(0)
_SIN_TILT = const(1)
_DIFFUSER = const(2)  # its radius
_SIDE = const(3)  # the sine of the nearest side position
_CLEAR_SINE = const(4)  # the gap beside the shadow there is the axis sine times this,
_CLEAR = const(5)  # less this
_HALF_WIDTH = const(6)
_STEP = const(7)  # its sine
_COS_TIP = const(8)  # of the arc at which the band's tip touches the sun
_SIN_TIP = const(9)

_NOISE = const(8)  # counts
_MAX_GAP_S = const(60)  # between two scans that are compared
_MAX_HOLD_S = const(1800)  # a jump ends after this long,
_RECOVERED_Q12 = const(80)  # or when the beam's share is back within 0.0195 of what it was
_MIN_MU_Q12 = const(1024)  # BRIGHT needs μ ≥ 0.25
_NIGHT_MDEG = const(93000)  # the zenith angle beyond which daylight is unexpected


class Watch:
    """The band's geometry, and the state that the tests keep between scans."""

    def __init__(self, config: dict) -> None:
        self.memory = array("i", [0] * _HIDDEN + config["hidden_q12"])
        self.shape_q14 = array("i", config["shape_q14"])


def edges(watch: Watch, sun: Sun) -> int:
    """NEAR_AXIS if a side position shades some of the diffuser; UNCOVERED if the middle misses some."""
    shape_q14 = watch.shape_q14
    radius_q14 = shape_q14[_DIFFUSER]
    axial_q14 = _axial_q14(shape_q14, sun)
    sine_q14 = _cosine_q14(axial_q14) | 1
    gap_q28 = shape_q14[_CLEAR_SINE] * sine_q14 - (shape_q14[_CLEAR] << 14)
    to_edge_q28 = (shape_q14[_HALF_WIDTH] << 14) - shape_q14[_STEP] * sine_q14
    to_tip_q28 = -shape_q14[_SIN_TIP] * axial_q14 - shape_q14[_COS_TIP] * sine_q14
    if gap_q28 >> 14 >= radius_q14 and to_edge_q28 >> 14 >= radius_q14 and to_tip_q28 >> 14 >= radius_q14:
        return 0
    # The level diffuser is foreshortened as the directions across the band and along it rise.
    across_q14 = min(abs((sun.east_q28 >> 14) * shape_q14[_COS_TILT]) // sine_q14, 1 << 14)
    along_q14 = min(abs((shape_q14[_SIN_TILT] << 14) - axial_q14 * (sun.mu_q28 >> 14)) // sine_q14, 1 << 14)
    skew_q14 = abs(axial_q14) * shape_q14[_SIDE] >> 14  # of the band's edge at a side position
    askew_q14 = max(across_q14 - (skew_q14 * (along_q14 + (skew_q14 * across_q14 >> 14)) >> 14), 0)
    flags = NEAR_AXIS if gap_q28 < radius_q14 * _cosine_q14(askew_q14) else 0
    if to_edge_q28 < radius_q14 * _cosine_q14(across_q14) or to_tip_q28 < radius_q14 * _cosine_q14(along_q14):
        flags |= UNCOVERED
    return flags


def axis_sine(watch: Watch, sun: Sun) -> int:
    """The sine of the sun's angle from the axis, in Q12."""
    return _cosine_q14(_axial_q14(watch.shape_q14, sun)) >> 2


def daylight_at_night(light: int, above_air: int, dark_known: bool, sun: Sun) -> bool:
    """`above_air` is what the sun would read above the air. An unknown dark level raises the threshold."""
    return sun.zenith_mdeg > _NIGHT_MDEG and light > (above_air >> (6 if dark_known else 2)) + 8 * _NOISE


def judge(
    memory: "array[int]",
    light_q8: "array[int]",
    channel: int,
    count: int,
    pairs: int,
    above_air: int,
    mu_q28: int,
    slant_mdeg: int,
    gap_s: int,
) -> int:
    """The evidence in one channel of a scan, or -1 if it lacks a reading. `light_q8` is as in `spectral`.

    `above_air` is below 2**18. `gap_s` is the time since this channel was judged, or 0 to forget that.
    """
    middle = channel + count * (pairs + 1)
    before = light_q8[channel]
    west = light_q8[middle - count]
    shaded = light_q8[middle]
    east = light_q8[middle + count]
    after = light_q8[2 * middle - channel]
    if before == MISSING or west == MISSING or shaded == MISSING or east == MISSING or after == MISSING:
        return -1
    west >>= 8
    shaded >>= 8
    east >>= 8
    total = (before + after) >> 9
    change = (after - before if after > before else before - after) >> 8
    evidence = _jumped(memory, total, (west + east) >> 1, shaded, gap_s)

    # A side is much darker than the middle, and not because the light is fading or growing.
    dip = shaded - (west if west < east else east)
    rise = (east if west < east else west) - shaded
    if dip > ((total if total > 0 else 0 - total) >> 3) + 2 * change + 2 * _NOISE and 2 * rise < dip:
        evidence |= SIDE

    # It is as bright as in sunshine, yet the band hides far less than it would of a cloudy sky.
    mu_q12 = mu_q28 >> 16
    sunshine = above_air * mu_q12 >> 12
    if mu_q12 >= _MIN_MU_Q12 and 5 * sunshine < 8 * total and 2 * total < 3 * sunshine:
        hidden = (total - shaded if total > shaded else shaded - total) + change + _NOISE
        tens = (slant_mdeg if slant_mdeg > 0 else 0 - slant_mdeg) // 10000
        if 3 * hidden < total * memory[_HIDDEN + tens] >> 12:
            evidence |= BRIGHT
    return evidence


def _jumped(memory: "array[int]", total: int, sides: int, shaded: int, gap_s: int) -> int:
    """JUMP while light has moved from the beam to the diffuse with no change in the total or the aureole."""
    beam = sides - shaded
    last_total = memory[TOTAL]
    last_beam = memory[BEAM]
    change = total - last_total if total > last_total else last_total - total
    drop = last_beam - beam
    share_q12 = memory[_SHARE]
    was_calm = memory[_CALM]
    memory[_CALM] = 0
    if gap_s <= 0 or gap_s > _MAX_GAP_S or total <= 32 * _NOISE or 32 * change > total:
        share_q12 = 0
    else:
        if 32 * drop <= total and -32 * drop <= total:
            memory[_CALM] = 1
        if share_q12:
            memory[_HELD] += gap_s
            if memory[_HELD] > _MAX_HOLD_S or beam >= total * (share_q12 - _RECOVERED_Q12) >> 12:
                share_q12 = 0
        elif was_calm and last_total < 4 * last_beam and last_beam <= last_total:
            aureole_rise = total - sides - memory[_DEFICIT]
            if 12 * (drop - _NOISE) > last_beam and drop > 16 * change and drop > 16 * aureole_rise:
                share_q12 = (last_beam << 12) // last_total
                memory[_HELD] = 0
    memory[_SHARE] = share_q12
    memory[TOTAL] = total
    memory[BEAM] = beam
    memory[_DEFICIT] = total - sides
    return JUMP if share_q12 else 0


def _axial_q14(shape_q14: "array[int]", sun: Sun) -> int:
    """The sun's component along the axis, away from the motor."""
    return (sun.north_q28 >> 14) * shape_q14[_COS_TILT] + (sun.mu_q28 >> 14) * shape_q14[_SIN_TILT] >> 14


def _cosine_q14(sine_q14: int) -> int:
    return sqrt((1 << 28) - sine_q14 * sine_q14, 0) if abs(sine_q14) < 1 << 14 else 0
