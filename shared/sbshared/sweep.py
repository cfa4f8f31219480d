"""Finding the shadow in the light that is read while the band steps across the sky.

`light` holds counts within ±2**15, and `angles_mdeg` the band's ascending positions, under 16° apart.
"""

from sbshared.fixed import MISSING, div, mul
from sbshared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

_NOISE = const(24)  # counts


def centre(angles_mdeg: "array[int]", light: "array[int]", count: int, least_width_mdeg: int) -> int:
    """Halfway between the shadow's edges, or MISSING without one whole, sharp shadow in even light."""
    last = count - 1
    deepest = 0
    travel = 0
    for index in range(1, count):
        travel += abs(light[index] - light[index - 1])
        if light[index] < light[deepest]:
            deepest = index
    floor = light[deepest]
    shoulder = min(light[0], light[last])
    depth = shoulder - floor
    if 5 * (depth - _NOISE) < abs(shoulder) or 8 * abs(light[last] - light[0]) > depth:
        return MISSING
    if 2 * travel > 5 * depth:
        return MISSING
    west_mdeg = _edge(angles_mdeg, light, 0, 1, floor)
    east_mdeg = _edge(angles_mdeg, light, last, -1, floor)
    if west_mdeg == MISSING or east_mdeg == MISSING or east_mdeg - west_mdeg < least_width_mdeg:
        return MISSING
    return (west_mdeg + east_mdeg) >> 1


def darkest(light: "array[int]", count: int) -> int:
    """The index of the deepest dip, against the readings two steps to each side. -1 if none is 20 % deep."""
    found = -1
    best = 0
    for index in range(2, count - 2):
        shoulder = min(light[index - 2], light[index + 2])
        depth = shoulder - light[index]
        if depth > best and 5 * (depth - _NOISE) >= abs(shoulder):
            found = index
            best = depth
    return found


def _edge(angles_mdeg: "array[int]", light: "array[int]", index: int, step: int, floor: int) -> int:
    """Where the light, followed from one end, has fallen halfway. MISSING if too slowly, as at a cloud."""
    shoulder = light[index]
    while 2 * light[index + step] > shoulder + floor:
        index += step
    fall = light[index] - light[index + step]
    if 6 * fall < shoulder - floor:
        return MISSING
    share_q14 = div(2 * light[index] - shoulder - floor, fall, 13)
    return angles_mdeg[index] + mul(angles_mdeg[index + step] - angles_mdeg[index], share_q14, 14)
