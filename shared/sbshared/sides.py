"""The readings beside the shadow: taking the band's own reflection off them, and checking what is left."""

from array import array

from sbshared.band import SIDES_BRIGHT, SIDES_BRIGHT_CHANNEL
from sbshared.fixed import MISSING, polynomial
from sbshared.native import const, kernel, needed_for, ptr8, ptr32

_COS = array("i", (-5125173, 67800292, -331110525, 268433631))  # cos(πx/2) in x², highest power first, in Q28
_LEVEL_MDEG = const(90000)
_ROUNDING_Q8 = const(2 << 8)  # the converter's steps alone can take 2 counts from what a pair hides


@needed_for("reflection_q18")
class Reflection:
    """`light_q8` is a scan without it. `reflection_q18` is each channel's with the band overhead."""

    def __init__(self, config: dict) -> None:
        sides_mdeg = config["sides_mdeg"]
        self.offsets_mdeg = array("i", [-side for side in reversed(sides_mdeg)] + [0] + sides_mdeg)
        self.reflection_q18 = array("i", config["reflection_q18"])
        self.light_q8 = array("i", [0] * (len(self.reflection_q18) * (len(self.offsets_mdeg) + 2)))


@needed_for("reflection_q18")
def unreflect(own: Reflection, light_q8: "array[int]", slant_mdeg: int) -> "array[int]":
    """The scan with each reading divided by 1 + reflection · cos² of the band's slant at that reading."""
    count, positions = len(own.reflection_q18), len(own.offsets_mdeg)
    _divide(own.light_q8, light_q8, own.reflection_q18, count, own.offsets_mdeg, positions, slant_mdeg, _COS)
    return own.light_q8


@kernel
def _divide(
    target_q8: ptr32,
    light_q8: ptr32,
    reflection_q18: ptr32,
    count: int,
    offsets_mdeg: ptr32,
    positions: int,
    slant_mdeg: int,
    cosine: ptr32,
) -> None:
    at = 0
    for position in range(positions + 2):
        share_q15 = 0
        if position > 0 and position <= positions:
            angle = slant_mdeg + offsets_mdeg[position - 1]
            if angle < _LEVEL_MDEG and angle + _LEVEL_MDEG > 0:
                angle = (angle * 8192 + (_LEVEL_MDEG >> 3)) // (_LEVEL_MDEG >> 2)  # 2**15 is level
                share_q15 = (int(polynomial(cosine, 4, (angle >> 1) * angle >> 1)) + 4096) >> 13
                share_q15 = ((share_q15 >> 1) * share_q15 + 8192) >> 14
        for channel in range(count):
            reading = light_q8[at]
            if reading != int(MISSING):
                gain_q18 = (reflection_q18[channel] * share_q15 + 16384) >> 15
                loss_q18 = ((gain_q18 << 15) + 16384) // (32768 + (gain_q18 >> 3))
                reading -= ((reading >> 12) * loss_q18 + ((reading & 0xFFF) * loss_q18 >> 12) + 32) >> 6
            target_q8[at] = reading
            at += 1


@kernel
def judge(bright: ptr8, parts_q8: ptr32, noise_q8: ptr32, count: int, lead: int, least_q16: int) -> int:
    """Mark each channel with a beam whose first pair hides under `least_q16` of its shaded reading.

    Returns SIDES_BRIGHT if they include the lead or over a quarter of those with a beam. Fewer are at fault
    themselves. They are left with no beam and nothing hidden, and the flag is SIDES_BRIGHT_CHANNEL.
    """
    votes = 0
    found = 0
    for channel in range(count):
        bright[channel] = 0
        if parts_q8[channel] > 0:
            votes -= 1
            least_q8 = (parts_q8[count + channel] >> 8) * least_q16 >> 8
            if parts_q8[2 * count + channel] + 3 * noise_q8[channel] + _ROUNDING_Q8 < least_q8:
                bright[channel] = 1
                votes += 4
                found = int(SIDES_BRIGHT_CHANNEL)
    if votes > 0 or bright[lead]:
        return int(SIDES_BRIGHT)
    for channel in range(count):
        if bright[channel]:
            parts_q8[5 * count + channel] += parts_q8[2 * count + channel]  # the unshaded light stays
            parts_q8[2 * count + channel] = 0
            parts_q8[channel] = 0
    return found
