"""The MS5611 barometer's arithmetic (TE MS5611-01BA03, 06/2017).

The datasheet's products reach 58 bits. Here they are formed in 12-bit pieces, with the same results to
the last bit. `prom` holds the chip's eight words, and `_e2` is hundredths of a °C.
"""

from sbshared.fixed import MISSING, mul
from sbshared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

_COLDEST_E2 = const(-6000)  # a temperature outside these two is a fault
_HOTTEST_E2 = const(10000)
_REFERENCE_E2 = const(2000)  # 20 °C, below which the second-order terms apply
_FROST_E2 = const(1500)  # more apply from 15 °C below zero
_CRC_POLYNOMIAL = const(0x3000)  # x⁴ + x + 1 without its x⁴, in the top four of 16 bits


def crc(prom: "Sequence[int]") -> int:
    """What the low four bits of the last word should be."""
    remainder = 0
    for index in range(16):
        if index < 15:
            remainder ^= prom[index >> 1] & 0xFF if index & 1 else prom[index >> 1] >> 8
        for _ in range(8):
            remainder = (remainder << 1 ^ _CRC_POLYNOMIAL if remainder & 0x8000 else remainder << 1) & 0xFFFF
    return remainder >> 12


def temperature(prom: "Sequence[int]", d2: int) -> int:
    """Hundredths of a °C, or MISSING far outside the chip's range."""
    dt = d2 - (prom[5] << 8)
    first = _first_order(prom, dt)
    return first if first == MISSING or first >= _REFERENCE_E2 else first - mul(dt, dt, 31)


def pressure(prom: "Sequence[int]", d1: int, d2: int) -> int:
    """Pascals in Q4, or MISSING. The datasheet's result is this without its four fraction bits."""
    dt = d2 - (prom[5] << 8)
    first = _first_order(prom, dt)
    if first == MISSING:
        return MISSING
    # OFF is off_high · 32 + off_low, and SENS is sens_high · 16 + sens_low.
    off_high = (prom[2] << 11) + prom[4] * (dt >> 12)
    off_low = prom[4] * (dt & 0xFFF) >> 7
    sens_high = (prom[1] << 11) + prom[3] * (dt >> 12)
    sens_low = prom[3] * (dt & 0xFFF) >> 8
    if first < _REFERENCE_E2:
        square = 5 * (first - _REFERENCE_E2) * (first - _REFERENCE_E2)
        off_low -= square >> 1
        sens_low -= square >> 2
    if first < -_FROST_E2:
        square = (first + _FROST_E2) * (first + _FROST_E2)
        off_low -= 7 * square
        sens_low -= 11 * square >> 1
    sens_high += sens_low >> 4
    sens_0 = (sens_high & 0xFF) << 4 | sens_low & 0xF
    sens_1 = sens_high >> 8 & 0xFFF
    sens_2 = sens_high >> 20
    d1_0 = d1 & 0xFFF
    d1_1 = d1 >> 12
    # D1 · SENS − OFF · 2**21, carried upward in units of 2**12, 2**21, 2**26 and 2**32.
    total = (d1_0 * sens_0 >> 12) + d1_0 * sens_1 + d1_1 * sens_0
    total = (total >> 9) + (d1_0 * sens_2 + d1_1 * sens_1 << 3) - off_low
    total = (total >> 5) - off_high
    return (total >> 6) + (d1_1 * sens_2 << 4)


def _first_order(prom: "Sequence[int]", dt: int) -> int:
    first = _REFERENCE_E2 + (prom[6] * (dt >> 12) + (prom[6] * (dt & 0xFFF) >> 12) >> 11)
    return first if _COLDEST_E2 <= first <= _HOTTEST_E2 else MISSING
