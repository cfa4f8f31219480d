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
_STEP = const(10)  # the entries of a layer's plan, which `_layer` names


class Network:
    """`values` holds the scene first, and each channel's inputs from `inputs_at`, `stride` apart.

    `run` leaves the alarm at `alarm_at`, and each channel's answer in the last place of its stride.
    """

    def __init__(self, config: dict, scene: int, inputs: int) -> None:
        code, summary, detail = config["widths"]
        self.weights = a2b_base64(config["weights"])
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
    _layer(weights, values, plan, 0)
    _pool(values, network.pooling_q20, network.pool_plan)
    for step in range(_STEP, 5 * _STEP, _STEP):
        _layer(weights, values, plan, step)


@kernel
def _layer(weights: ptr8, values: ptr32, plan: ptr32, step: int) -> None:
    shared_at = plan[step]
    shared_end = shared_at + plan[step + 1]
    own_at = plan[step + 2]
    own = plan[step + 3]
    out_at = plan[step + 4]
    out_end = out_at + plan[step + 5]
    stride = plan[step + 8]
    span = plan[step + 6] * stride
    activates = plan[step + 7]
    first = plan[step + 9]
    while out_at < out_end:
        common = 32
        index = shared_at
        gap = first - index
        while index < shared_end:
            common += (weights[index + gap] - 128) * values[index]
            index += 1
        first = index + gap
        row = 0
        while row < span:
            total = common
            index = own_at + row
            gap = first - index
            end = index + own
            while index < end:
                total += (weights[index + gap] - 128) * values[index]
                index += 1
            total >>= 6
            if total > LIMIT_Q15:
                total = LIMIT_Q15
            elif activates and total < 32768:
                total += 32768
                total = ((total >> 1) * ((total + 1) >> 1) + 16384) >> 15 if total > 0 else 0
            values[out_at + row] = total
            row += stride
        first += own
        out_at += 1


@kernel
def _pool(values: ptr32, pooling_q20: ptr32, plan: ptr32) -> None:
    stride = plan[2]
    count = plan[3]
    out_at = plan[4]
    first = 0
    while first < _POOLS * count:
        code_at = plan[0]
        while code_at < plan[0] + plan[1]:
            total_q19 = 8
            at = code_at
            index = first
            while index < first + count:
                weight_q20 = pooling_q20[index]
                code = values[at]
                total_q19 += (code * (weight_q20 >> 11) + ((code * (weight_q20 & 0x7FF)) >> 11)) >> 5
                at += stride
                index += 1
            total = total_q19 >> 4
            if total > LIMIT_Q15:
                total = LIMIT_Q15
            elif total + LIMIT_Q15 < 0:
                total = 0 - LIMIT_Q15
            values[out_at] = total
            out_at += 1
            code_at += 1
        first += count
