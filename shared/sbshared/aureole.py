"""The `auto` estimator: C_fwd from the shape and colour of the sky next to the sun.

`parts_q8` is a scan as `scatter.split` divides it. Network inputs are in Q15.
"""

from array import array

from sbshared import logarithms, network
from sbshared.aerosol import Air
from sbshared.band import Band
from sbshared.fixed import MISSING, div, mul
from sbshared.native import const, kernel, needed_for, ptr8, ptr32
from sbshared.sun import Sun

# What `estimate` may find.
BROKEN_CLOUD = const(1)
VEIL = const(2)
BRIGHT_SIDES = const(4)

_SCENE = const(10)  # inputs that all channels share
_ONE_Q15 = const(1 << 15)
_LIMIT_Q15 = const(8 << 15)
_MOST_NOISE_Q8 = const(1 << 22)  # half the converter's range

# These centre and scale the inputs as in the network's training: see `reference.aureole.describe`.
_MU_OFFSET_Q15 = const(57344)  # 1.75
_AXIAL_OFFSET_Q15 = const(16384)  # 0.5
_RING_OFFSET_Q15 = const(81920)  # 2.5
_SLANT_SCALE_Q51 = const(900720)  # 1 / (50°)², for a slant in mdeg


@needed_for("auto")
class Estimator:
    """`ranks` is 0 for a channel that the model does not cover. The usable ones of top rank are pooled."""

    def __init__(self, config: dict) -> None:
        self.pairs: int = config["pairs"]
        self.network = net = network.Network(config, _SCENE, 7 + self.pairs)
        self.ranks = bytes(config["ranks"])
        self.log_sky_response_q20 = array("i", config["log_sky_response_q20"])
        self.terms = array("i", [0] * (net.count * (3 + self.pairs)))
        self.usable = bytearray(self.ranks)
        self.members = bytearray(net.count)
        self.layout = array("i", (net.count, self.pairs, net.inputs_at, net.stride, config["noise_lift"]))
        net.values[0] = _ONE_Q15
        net.values[7], net.values[8], net.values[9] = config["mounting_q15"]
        for channel in range(net.count):
            net.values[net.inputs_at + channel * net.stride] = (net.positions_q20[channel] + 8) >> 4
        _enrol(self)


@needed_for("auto")
def estimate(
    estimator: Estimator,
    parts_q8: "array[int]",
    noise_q8: "array[int]",
    air: Air,
    band: Band,
    sun: Sun,
    c_fwd_q14: "array[int]",
) -> int:
    """Fill `c_fwd_q14`, with 0 for an unusable channel. Returns what it finds that no aerosol explains."""
    net = estimator.network
    layout = estimator.layout
    values = net.values
    _gather(estimator.terms, parts_q8, noise_q8, values, estimator.usable, estimator.ranks, layout)
    pooled = _enrol(estimator)
    if pooled:
        logarithms.take(estimator.terms, estimator.terms)
        _rings(values, estimator.terms, air.log_response_q20, estimator.log_sky_response_q20, layout)
        _depths(values, air.slant_aod_q20, air.slant_rayleigh_q20, layout)
        values[1] = (3 * (sun.mu_q28 >> 2) + 1024 >> 11) - _MU_OFFSET_Q15
        values[2] = (3 * air.log_mass_q20 + 32 >> 6) - _ONE_Q15
        values[3] = min(
            mul(mul(band.slant_mdeg, band.slant_mdeg, 6), _SLANT_SCALE_Q51, 30) - _ONE_Q15, _LIMIT_Q15
        )
        values[4] = axial_q15 = 2048 - band.axial_q28 >> 12
        values[5] = mul(axial_q15, axial_q15, 15) - _AXIAL_OFFSET_Q15
        network.run(net)
    _fourth_powers(c_fwd_q14, values, estimator.usable, layout)
    if not pooled:
        return 0
    at = net.alarm_at
    return BROKEN_CLOUD * (values[at] > 0) + VEIL * (values[at + 1] > 0) + BRIGHT_SIDES * (values[at + 2] > 0)


@needed_for("auto")
@kernel
def lean(parts_q8: ptr32, beam_at: int, noise_q8: ptr32, values: ptr32, usable: ptr8, layout: ptr32) -> None:
    """Take the noise that the last `estimate` found out of the first pair and the beam at `beam_at`."""
    count = layout[0]
    for channel in range(count):
        if usable[channel]:
            times_q15 = values[layout[2] + (channel + 1) * layout[3] - 1]
            if times_q15 + _LIMIT_Q15 < 0:
                times_q15 = 0 - _LIMIT_Q15
            size_q8 = noise_q8[channel] if noise_q8[channel] < _MOST_NOISE_Q8 else _MOST_NOISE_Q8
            shift_q8 = int(mul(size_q8, times_q15, 15))
            parts_q8[2 * count + channel] += shift_q8
            parts_q8[beam_at + channel] -= (3 * shift_q8 + 4) >> 3  # the unshaded reading takes the other 5/8


def _enrol(estimator: Estimator) -> bool:
    """Choose the channels to pool, and renew the weights if they have changed. False if there are none."""
    net = estimator.network
    size = _choose(estimator.members, estimator.usable, net.count)
    if size < 0:
        network.weigh(net, estimator.members)
        net.values[6] = 3 * _ONE_Q15 // -size - _ONE_Q15
    return size != 0


@kernel
def _choose(members: ptr8, usable: ptr8, count: int) -> int:
    """Mark the usable channels of top rank in `members`. Returns their number, negated if they changed."""
    best = 1
    for channel in range(count):
        if usable[channel] > best:
            best = usable[channel]
    size = 0
    sign = 1
    for channel in range(count):
        member = 1 if usable[channel] == best else 0
        if member != members[channel]:
            sign = -1
        members[channel] = member
        size += member
    return sign * size


@kernel
def _gather(
    terms: ptr32, parts_q8: ptr32, noise_q8: ptr32, values: ptr32, usable: ptr8, ranks: ptr8, layout: ptr32
) -> None:
    """Each channel's beam, beam + hidden, shaded, and each pair's hidden, scaled up for their logarithms.

    What a pair hides is lifted by a multiple of the noise, and the lift's share of it is the last input.
    """
    count = layout[0]
    size = 3 + layout[1]
    missing = int(MISSING)
    for channel in range(count):
        at = channel * size
        beam = parts_q8[channel]
        usable[channel] = ranks[channel] if beam > 0 else 0
        lift = layout[4] * (noise_q8[channel] if noise_q8[channel] < _MOST_NOISE_Q8 else _MOST_NOISE_Q8)
        top = 1
        for part in range(1, size):
            value = parts_q8[channel + (part - 1) * count]
            if value == missing:
                usable[channel] = 0
            elif part > 2:
                value += lift
            if value < 0:
                value = 0
            terms[at + part] = value
            top |= value
        shift = 0
        while top << shift < 1 << 23:
            shift += 4
        while top << shift < 1 << 27:
            shift += 1
        terms[at] = terms[at + 1] << shift
        terms[at + 1] = terms[at] + (terms[at + 3] << shift)
        floor = (terms[at + 1] + (terms[at + 2] << shift)) >> 9
        for part in range(2, size):
            terms[at + part] = (terms[at + part] << shift) + floor
        value = 0
        if lift > terms[at + 3] >> (shift - 1):
            value = _LIMIT_Q15
        elif lift:
            value = int(div(lift << shift, terms[at + 3], 17))
        values[layout[2] + channel * layout[3] + 6 + layout[1]] = value
        if not usable[channel]:
            for part in range(size):
                terms[at + part] = 1


@kernel
def _rings(
    values: ptr32, logs_q20: ptr32, log_response_q20: ptr32, log_sky_q20: ptr32, layout: ptr32
) -> None:
    pairs = layout[1]
    for channel in range(layout[0]):
        at = channel * (3 + pairs)
        out = layout[2] + channel * layout[3] + 4
        inner_q20 = logs_q20[at + 3]
        shaded_q20 = logs_q20[at + 2] + log_response_q20[channel] - log_sky_q20[channel]
        values[out] = (3 * (logs_q20[at + 1] - logs_q20[at]) + 16) >> 5
        values[out + 1] = ((inner_q20 - logs_q20[at] + 16) >> 5) + _RING_OFFSET_Q15
        values[out + 2] = ((shaded_q20 - inner_q20 + 8) >> 4) - 4 * _ONE_Q15
        for pair in range(1, pairs):
            values[out + 2 + pair] = ((logs_q20[at + 2 + pair] - logs_q20[at + 3 + pair] + 4) >> 3) - _ONE_Q15


@kernel
def _depths(values: ptr32, slant_aod_q20: ptr32, slant_rayleigh_q20: ptr32, layout: ptr32) -> None:
    """Set each channel's slant depths. They are worked out last, so this also clamps its inputs to ±8."""
    for channel in range(layout[0]):
        at = layout[2] + channel * layout[3]
        known = slant_aod_q20[channel] != int(MISSING)
        values[at + 1] = 0 if known else _ONE_Q15
        values[at + 2] = (slant_aod_q20[channel] + 16) >> 5 if known else 0
        values[at + 3] = (slant_rayleigh_q20[channel] + 16) >> 5
        for index in range(at, at + 6 + layout[1]):
            if values[index] > _LIMIT_Q15:
                values[index] = _LIMIT_Q15
            elif values[index] + _LIMIT_Q15 < 0:
                values[index] = 0 - _LIMIT_Q15


@kernel
def _fourth_powers(c_fwd_q14: ptr32, values: ptr32, usable: ptr8, layout: ptr32) -> None:
    """(1 + answer / 8)**4, with the root held between 0.5 and 1.75."""
    for channel in range(layout[0]):
        rise_q18 = values[layout[2] + (channel + 1) * layout[3] - 2]
        if rise_q18 > 3 << 16:
            rise_q18 = 3 << 16
        elif rise_q18 + (1 << 17) < 0:
            rise_q18 = 0 - (1 << 17)
        rise_q18 = 2 * rise_q18 + (((rise_q18 + 4) >> 3) * ((rise_q18 + 4) >> 3) >> 12)
        rise_q18 = 2 * rise_q18 + (((rise_q18 + 16) >> 5) * ((rise_q18 + 16) >> 5) >> 8)
        c_fwd_q14[channel] = (1 << 14) + ((rise_q18 + 8) >> 4) if usable[channel] else 0
