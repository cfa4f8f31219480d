"""Many natural logarithms in one call, which on a board costs less than a single `fixed.log_q24`."""

from array import array

from sbshared.fixed import LN2_Q24, MISSING, log_q24
from sbshared.native import const, kernel, ptr32

LN2_Q20 = const(726817)  # ln 2

_TABLE_Q24 = array("i", [log_q24(64 + step, 6) for step in range(66)])  # ln(1 + step / 64)


def take(logs_q20: "array[int]", values: "array[int]") -> None:
    """Fill `logs_q20` with the logarithms of as many `values`, within 3e-6. MISSING where one is ≤ 0."""
    _take(0, _TABLE_Q24, logs_q20, values, len(logs_q20))


@kernel
def _take(x: int, table_q24: ptr32, logs_q20: ptr32, values: ptr32, count: int) -> None:
    """`x` is a working variable, which viper keeps in a register because it is the first argument."""
    while count:
        count -= 1
        x = values[count]
        if x <= 0:
            logs_q20[count] = int(MISSING)
            continue
        exponent = 29
        while x < 1 << 25:
            x <<= 4
            exponent -= 4
        while x < 1 << 29:
            x <<= 1
            exponent -= 1
        step = (x >> 23) & 63
        share_q12 = (x >> 11) & 0xFFF
        rise = table_q24[step + 1] - table_q24[step]
        bend = table_q24[step + 2] - table_q24[step + 1] - rise
        rise -= (bend * (4096 - share_q12)) >> 13
        total_q24 = table_q24[step] + ((rise * share_q12 + ((rise * (x & 0x7FF)) >> 11)) >> 12)
        logs_q20[count] = (total_q24 + exponent * int(LN2_Q24) + 8) >> 4
