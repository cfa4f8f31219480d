"""Many natural logarithms in one call, which on a board costs less than a single `fixed.log_q24`."""

from array import array

from sbshared.fixed import MISSING, log_q24
from sbshared.native import const, kernel, ptr32

LN2_Q20 = const(726817)

_TABLE_Q24 = array("i", [log_q24(64 + step, 6) for step in range(66)])


def take(values: "array[int]") -> None:
    """Replace each value by its logarithm in Q20, within 3e-6, or by MISSING if it is not positive."""
    _take(values, _TABLE_Q24, len(values))


@kernel
def _take(values: ptr32, table_q24: ptr32, count: int) -> None:
    while count:
        count -= 1
        x = values[count]
        if x <= 0:
            values[count] = int(MISSING)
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
        values[count] = (total_q24 + exponent * 11629080 + 8) >> 4
