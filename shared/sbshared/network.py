"""A small neural network over any number of channels. `reference.network` explains its layers.

Values are in Q15 and held within ±8. A weight is one byte, 128 + 64 w. The host proves that each row's
magnitudes add up to at most 63, so no total can reach 2**30.
"""

from array import array
from binascii import a2b_base64

from sbshared.fixed import div, mul
from sbshared.native import const, kernel, ptr8, ptr32

LIMIT_Q15 = const(8 << 15)

_ONE_Q15 = const(1 << 15)
_POOLS = const(3)  # mean, slope and curvature
_ANSWERS = const(2)
_ALARMS = const(3)
_STEP = const(10)  # entries in each layer's plan

# The gains and dampings of the pooling weights, as in the network's training: see `reference.network.weigh`.
_LEAN_DAMPING_Q24 = const(2048)  # 2**-13
_SLOPE_GAIN_Q24 = const(11744051)  # 0.7
_SLOPE_DAMPING_Q24 = const(167772)  # 0.01
_BEND_GAIN_Q24 = const(1 << 22)  # 0.25
_BEND_DAMPING_Q24 = const(16777)  # 0.001


class Network:
    """`values` holds the scene first, and each channel's inputs from `inputs_at`, `stride` apart.

    `run` leaves the alarms from `alarm_at`, and each channel's answers in the last places of its stride.
    """

    def __init__(self, config: dict, scene: int, inputs: int) -> None:
        code, summary, detail = config["widths"]
        self.weights = a2b_base64(config["weights"]) + bytes(9)
        self.totals = array("i", [0] * (2 * max(code, summary, detail, _ALARMS)))
        self.positions_q20 = array("i", config["positions_q20"])
        self.count = count = len(self.positions_q20)
        self.pooling_q20 = array("i", [0] * (_POOLS * count))
        summary_at = scene + _POOLS * code
        self.alarm_at = alarm_at = summary_at + summary
        self.inputs_at = at = alarm_at + _ALARMS
        self.stride = stride = inputs + code + detail + _ANSWERS
        self.values = array("i", [0] * (at + count * stride))
        self.pool_plan = array("i", (at + inputs, code, stride, count, scene))
        self.plan = array("i")
        first = 0
        # Place and size of the shared inputs, of each channel's own and of the outputs; rows; activation.
        for layer in (
            (0, scene, at, inputs, at + inputs, code, count, 1),
            (0, summary_at, 0, 0, summary_at, summary, 1, 1),
            (summary_at, summary, at + inputs, code, at + inputs + code, detail, count, 1),
            (summary_at, summary, at, stride - _ANSWERS, at + stride - _ANSWERS, _ANSWERS, count, 0),
            (0, alarm_at, 0, 0, alarm_at, _ALARMS, 1, 0),
        ):
            self.plan.extend(array("i", layer + (stride, first)))
            first += (layer[1] + layer[3]) * layer[5]


def weigh(network: Network, members: bytearray) -> None:
    """Work out the pooling weights for the channels marked in `members`, of which there is at least one."""
    count = network.count
    pooling_q20 = network.pooling_q20
    size = centre_q20 = variance_q24 = skew_q24 = spread_q24 = 0
    for channel in range(count):
        size += members[channel]
    for channel in range(count):
        centre_q20 += members[channel] * network.positions_q20[channel] // size
    for channel in range(count):
        line_q20 = members[channel] * (network.positions_q20[channel] - centre_q20)
        square_q24 = mul(line_q20, line_q20, 16) // size
        variance_q24 += square_q24
        skew_q24 += mul(square_q24, line_q20, 20)
        pooling_q20[count + channel] = line_q20
    lean_q20 = div(skew_q24, variance_q24 + _LEAN_DAMPING_Q24, 20)
    for channel in range(count):
        line_q20 = pooling_q20[count + channel]
        curve_q24 = members[channel] * (mul(line_q20, line_q20 - lean_q20, 16) - variance_q24)
        spread_q24 += mul(curve_q24, curve_q24 // size, 24)
        pooling_q20[2 * count + channel] = curve_q24
    slope_q20 = div(_SLOPE_GAIN_Q24 // size, variance_q24 + _SLOPE_DAMPING_Q24, 20)
    bend_q20 = div(_BEND_GAIN_Q24 // size, spread_q24 + _BEND_DAMPING_Q24, 20)
    for channel in range(count):
        pooling_q20[channel] = (members[channel] << 20) // size
        pooling_q20[count + channel] = mul(pooling_q20[count + channel], slope_q20, 20)
        pooling_q20[2 * count + channel] = mul(pooling_q20[2 * count + channel], bend_q20, 24)


def run(network: Network) -> None:
    _layers(0, network.weights, 0, network.values, network.totals, network.plan, 0, _STEP)
    _pool(network.values, network.pooling_q20, network.pool_plan)
    _layers(0, network.weights, 0, network.values, network.totals, network.plan, _STEP, 5 * _STEP)


@kernel
def _layers(
    w: int, weights: ptr8, out: int, values: ptr32, totals: ptr32, plan: ptr32, step: int, last: int
) -> None:
    """A first pass sums the shared inputs' part of each output, and each channel then adds its own.

    This is most of a scan's time. `w` and `out` are working variables: viper keeps only the first three
    arguments in registers. Its loops are slow, so ten inputs are taken at a time. Those past the end count
    as zero, and `weights` has room for theirs to be read.
    """
    while step < last:
        outputs = plan[step + 5]
        width = plan[step + 1] + plan[step + 3]
        activates = plan[step + 7]
        for out in range(outputs):
            totals[out] = 32
        for channel in range(-1, plan[step + 6]):
            row = channel * plan[step + 8]
            at = plan[step + 2] + row
            left = plan[step + 3]
            start = plan[step + 9] + plan[step + 1]
            if channel < 0:
                at = plan[step]
                left = plan[step + 1]
                start = plan[step + 9]
            while left > 0:
                x0 = values[at]
                x1 = values[at + 1] if left > 1 else 0
                x2 = values[at + 2] if left > 2 else 0
                x3 = values[at + 3] if left > 3 else 0
                x4 = values[at + 4] if left > 4 else 0
                x5 = values[at + 5] if left > 5 else 0
                x6 = values[at + 6] if left > 6 else 0
                x7 = values[at + 7] if left > 7 else 0
                x8 = values[at + 8] if left > 8 else 0
                x9 = values[at + 9] if left > 9 else 0
                zero = (x0 + x1 + x2 + x3 + x4 + x5 + x6 + x7 + x8 + x9) << 7
                w = start
                out = 0
                while out < outputs:
                    totals[out] = (
                        weights[w] * x0
                        + weights[w + 1] * x1
                        + weights[w + 2] * x2
                        + weights[w + 3] * x3
                        + weights[w + 4] * x4
                        + weights[w + 5] * x5
                        + weights[w + 6] * x6
                        + weights[w + 7] * x7
                        + weights[w + 8] * x8
                        + weights[w + 9] * x9
                        - zero
                        + totals[out]
                    )
                    w += width
                    out += 1
                start += 10
                at += 10
                left -= 10
            at = plan[step + 4] + row
            out = 0
            while out < outputs:
                if channel < 0:
                    totals[outputs + out] = totals[out]
                else:
                    w = totals[out] >> 6
                    totals[out] = totals[outputs + out]
                    if w > LIMIT_Q15:
                        w = LIMIT_Q15
                    elif activates and w < _ONE_Q15:
                        w += _ONE_Q15
                        w = ((w >> 1) * ((w + 1) >> 1) + 16384) >> 15 if w > 0 else 0
                    values[at + out] = w
                out += 1
        step += _STEP


@kernel
def _pool(values: ptr32, pooling_q20: ptr32, plan: ptr32) -> None:
    codes = plan[1]
    count = plan[3]
    for pool in range(_POOLS):
        first = plan[4] + pool * codes
        end = first + codes
        for out in range(first, end):
            values[out] = 8
        for channel in range(count):
            high = pooling_q20[pool * count + channel] >> 11
            low = pooling_q20[pool * count + channel] & 0x7FF
            gap = plan[0] + channel * plan[2] - first
            out = first if high | low else end
            while out < end:
                code = values[out + gap]
                values[out] += (code * high + ((code * low) >> 11)) >> 5
                out += 1
        for out in range(first, end):
            total = values[out] >> 4
            if total > LIMIT_Q15:
                total = LIMIT_Q15
            elif total + LIMIT_Q15 < 0:
                total = 0 - LIMIT_Q15
            values[out] = total
