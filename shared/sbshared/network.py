"""A small neural network over any number of channels. `reference.network` explains its layers.

Values are in Q15 and held within ±8. A weight is one byte, 128 + 64 w. The host proves that each row's
magnitudes add up to at most 63, so no total can reach 2**30.
"""

from array import array
from binascii import a2b_base64

from sbshared.fixed import div, mul
from sbshared.native import const, kernel, ptr8, ptr32

LIMIT_Q15 = const(8 << 15)

_POOLS = const(3)
_STEP = const(10)  # entries in each layer's plan


class Network:
    """`values` holds the scene first, and each channel's inputs from `inputs_at`, `stride` apart.

    `run` leaves the alarm at `alarm_at`, and each channel's answer in the last place of its stride.
    """

    def __init__(self, config: dict, scene: int, inputs: int) -> None:
        code, summary, detail = config["widths"]
        self.weights = a2b_base64(config["weights"]) + bytes(8)
        self.totals = array("i", [0] * (2 * max(code, summary, detail)))
        self.positions_q20 = array("i", config["positions_q20"])
        self.count = count = len(self.positions_q20)
        self.pooling_q20 = array("i", [0] * (_POOLS * count))
        summary_at = scene + _POOLS * code
        self.alarm_at = alarm_at = summary_at + summary
        self.inputs_at = at = alarm_at + 1
        self.stride = stride = inputs + code + detail + 1
        self.values = array("i", [0] * (at + count * stride))
        self.pool_plan = array("i", (at + inputs, code, stride, count, scene))
        self.plan = array("i")
        first = 0
        # Place and size of the shared inputs, of each channel's own and of the outputs; rows; activation.
        for layer in (
            (0, scene, at, inputs, at + inputs, code, count, 1),
            (0, summary_at, 0, 0, summary_at, summary, 1, 1),
            (summary_at, summary, at + inputs, code, at + inputs + code, detail, count, 1),
            (summary_at, summary, at, stride - 1, at + stride - 1, 1, count, 0),
            (0, alarm_at, 0, 0, alarm_at, 1, 1, 0),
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
    lean_q20 = div(skew_q24, variance_q24 + 2048, 20)
    for channel in range(count):
        line_q20 = pooling_q20[count + channel]
        curve_q24 = members[channel] * (mul(line_q20, line_q20 - lean_q20, 16) - variance_q24)
        spread_q24 += mul(curve_q24, curve_q24 // size, 24)
        pooling_q20[2 * count + channel] = curve_q24
    slope_q20 = div(11744051 // size, variance_q24 + 167772, 20)  # 0.7 / (variance + 0.01)
    bend_q20 = div((1 << 22) // size, spread_q24 + 16777, 20)  # 0.25 / (spread + 0.001)
    for channel in range(count):
        pooling_q20[channel] = (members[channel] << 20) // size
        pooling_q20[count + channel] = mul(pooling_q20[count + channel], slope_q20, 20)
        pooling_q20[2 * count + channel] = mul(pooling_q20[2 * count + channel], bend_q20, 24)


def run(network: Network) -> None:
    weights = network.weights
    values = network.values
    plan = network.plan
    _layer(weights, values, plan, 0, network.totals)
    _pool(values, network.pooling_q20, network.pool_plan)
    for step in range(_STEP, 5 * _STEP, _STEP):
        _layer(weights, values, plan, step, network.totals)


@kernel
def _layer(weights: ptr8, values: ptr32, plan: ptr32, step: int, totals: ptr32) -> None:
    """The shared inputs' part of each output is summed once, and each channel then adds its own."""
    outputs = plan[step + 5]
    shared = plan[step + 1]
    own = plan[step + 3]
    stride = plan[step + 8]
    activates = plan[step + 7]
    for output in range(outputs):
        totals[outputs + output] = 32
    _add_products(plan[step + 9], weights, totals, values, plan[step], shared, shared + own, outputs, outputs)
    row = 0
    while row < plan[step + 6] * stride:
        for output in range(outputs):
            totals[output] = totals[outputs + output]
        if own:
            at = plan[step + 2] + row
            _add_products(plan[step + 9] + shared, weights, totals, values, at, own, shared + own, outputs, 0)
        at = plan[step + 4] + row
        for output in range(outputs):
            total = totals[output] >> 6
            if total > LIMIT_Q15:
                total = LIMIT_Q15
            elif activates and total < 32768:
                total += 32768
                total = ((total >> 1) * ((total + 1) >> 1) + 16384) >> 15 if total > 0 else 0
            values[at + output] = total
        row += stride


@kernel
def _add_products(
    w: int, weights: ptr8, totals: ptr32, values: ptr32, at: int, left: int, width: int, rows: int, first: int
) -> None:
    """Add to `rows` totals the products of `left` values with the weights from `w`, `width` to a row.

    Viper keeps only the first three arguments in registers, and its loops are slow, so nine inputs are taken
    at a time. Those past the end count as zero, and `weights` has room for theirs to be read.
    """
    start = w
    end = first + rows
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
        zero = (x0 + x1 + x2 + x3 + x4 + x5 + x6 + x7 + x8) << 7
        w = start
        row = first
        while row < end:
            totals[row] += (
                weights[w] * x0
                + weights[w + 1] * x1
                + weights[w + 2] * x2
                + weights[w + 3] * x3
                + weights[w + 4] * x4
                + weights[w + 5] * x5
                + weights[w + 6] * x6
                + weights[w + 7] * x7
                + weights[w + 8] * x8
                - zero
            )
            w += width
            row += 1
        start += 9
        at += 9
        left -= 9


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
