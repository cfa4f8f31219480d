"""Fixed-point primitives. No intermediate leaves MicroPython's small-int range of ±2**30.

A name ending in `_qN` holds a value times 2**N. A `phase` is an angle in which 2**28 is one turn.
Results saturate at ±LIMIT, so any two of them can be added. MISSING lies outside that range and must
be tested for before any arithmetic.
"""

from array import array

from sbshared.native import const, kernel, ptr32

LIMIT = const(0x1FFFFFFF)
MISSING = const(-0x3FFFFFFF)
ONE_Q28 = const(1 << 28)
TURN_PHASE = const(1 << 28)
QUARTER_PHASE = const(1 << 26)
LN2_Q24 = const(11629080)  # ln 2
ZERO_C_MK = const(273150)  # 0 °C is 273.15 K

_LOG2E_Q28 = const(387270501)  # 1 / ln 2

# Chebyshev interpolants on [0, 1], highest power first, in Q28.
_SIN = array("i", (40714, -1254706, 21391600, -173399576, 421657426))  # sin(πx/2)/x in x²
_ATAN = array(  # atan(x)/2πx in x²
    "i", (-194807, 1015971, -2513374, 4216259, -5982602, 8530451, -14240294, 42722825)
)
_LOG = array(  # ln(1+x)/x
    "i", (-2247114, 11675305, -28682336, 47479459, -65698972, 89313653, -134210143, 268435397)
)
_EXP2 = array("i", (254175, 1201194, 7497448, 32231289, 93033621, 134217714))  # 2**x / 2


@kernel
def mul(a: int, b: int, shift: int) -> int:
    """a·b / 2**shift, exact but for truncation toward zero. |a|, |b| < 2**30 and 0 ≤ shift ≤ 59."""
    sign = 1
    if a < 0:
        a = 0 - a
        sign = -1
    if b < 0:
        b = 0 - b
        sign = 0 - sign
    low = (a & 0x7FFF) * (b & 0x7FFF)
    cross = (a >> 15) * (b & 0x7FFF) + (low >> 15)
    middle = (a & 0x7FFF) * (b >> 15) + (cross & 0x7FFF)
    high = (a >> 15) * (b >> 15) + (cross >> 15) + (middle >> 15)
    if shift >= 30:
        high >>= shift - 30
    elif high >> shift:
        high = LIMIT
    else:
        high = (high << (30 - shift)) | ((((middle & 0x7FFF) << 15) | (low & 0x7FFF)) >> shift)
    if high > LIMIT:
        high = LIMIT
    return sign * high


@kernel
def div(a: int, b: int, shift: int) -> int:
    """a·2**shift / b, exact but for truncation toward zero. |a|, |b| < 2**30; b = 0 saturates."""
    sign = 1
    if a < 0:
        a = 0 - a
        sign = -1
    if b < 0:
        b = 0 - b
        sign = 0 - sign
    if b == 0:
        return sign * LIMIT
    quotient = a // b
    rest = a - quotient * b
    while shift > 0 and quotient <= LIMIT:
        quotient <<= 1
        if rest >= b - rest:
            rest -= b - rest
            quotient += 1
        else:
            rest <<= 1
        shift -= 1
    if quotient > LIMIT:
        quotient = LIMIT
    return sign * quotient


@kernel
def sqrt(x: int, half_shift: int) -> int:
    """√x · 2**half_shift rounded down, for 0 ≤ x < 2**30 and a result below 2**27."""
    root = 0
    rest = 0
    position = 28
    while position >= 0 - 2 * half_shift:
        rest <<= 2
        if position >= 0:
            rest |= (x >> position) & 3
        trial = (root << 2) | 1
        root <<= 1
        if rest >= trial:
            rest -= trial
            root |= 1
        position -= 2
    return root


@kernel
def polynomial(coefficients: ptr32, count: int, x_q28: int) -> int:
    """Horner's rule, highest power first. |x| ≤ 1, and every partial sum stays below 2**29."""
    x_high = x_q28 >> 14
    x_low = x_q28 & 0x3FFF
    total = coefficients[0]
    index = 1
    while index < count:
        high = total >> 14
        total = high * x_high + ((high * x_low + (total & 0x3FFF) * x_high) >> 14) + coefficients[index]
        index += 1
    return total


@kernel
def bit_length(x: int) -> int:
    """Bits needed for x ≥ 0."""
    bits = 0
    while x:
        x >>= 1
        bits += 1
    return bits


def clamp(x: int, low: int, high: int) -> int:
    return low if x < low else high if x > high else x


@kernel
def _odd_series(coefficients: ptr32, count: int, x_q28: int) -> int:
    """x times a polynomial in x², for 0 ≤ x ≤ 1 and a positive polynomial."""
    high = x_q28 >> 14
    low = x_q28 & 0x3FFF
    total = int(polynomial(coefficients, count, high * high + ((2 * high * low + (low * low >> 14)) >> 14)))
    cross = (total >> 14) * low + (total & 0x3FFF) * high + ((total & 0x3FFF) * low >> 14)
    return (total >> 14) * high + (cross >> 14)


def sin_q28(phase: int) -> int:
    """Sine, within 5e-8."""
    x_q28 = (phase & (QUARTER_PHASE - 1)) << 2
    value = _odd_series(_SIN, 5, ONE_Q28 - x_q28 if phase & QUARTER_PHASE else x_q28)
    if value > ONE_Q28:
        value = ONE_Q28
    return -value if phase & (2 * QUARTER_PHASE) else value


def cos_q28(phase: int) -> int:
    return sin_q28(phase + QUARTER_PHASE)


def atan2_phase(y: int, x: int) -> int:
    """The angle of (x, y) between minus and plus half a turn, within 2e-5°."""
    steep = abs(y) > abs(x)
    if not steep and x == 0:
        return 0
    ratio_q28 = abs(div(x, y, 28) if steep else div(y, x, 28))
    phase = _odd_series(_ATAN, 8, ratio_q28)
    if steep:
        phase = QUARTER_PHASE - phase
    if x < 0:
        phase = 2 * QUARTER_PHASE - phase
    return -phase if y < 0 else phase


def phase_to_mdeg(phase: int) -> int:
    """Rounded to the nearest thousandth of a degree."""
    return (mul(phase, 360000, 20) + 128) >> 8


def log_q24(x: int, shift: int) -> int:
    """ln(x / 2**shift) for x > 0 and 0 ≤ shift ≤ 40, within 1e-6."""
    exponent = bit_length(x) - 1
    fraction_q28 = (x >> 1 if exponent > 28 else x << (28 - exponent)) - ONE_Q28
    return mul(fraction_q28, polynomial(_LOG, 8, fraction_q28), 32) + (exponent - shift) * LN2_Q24


def exp(x_q24: int, shift: int) -> int:
    """e**x · 2**shift for |x| < 22, within one unit or 5e-7 of the value."""
    power_q24 = mul(x_q24, _LOG2E_Q28, 28)
    down = 27 - shift - (power_q24 >> 24)
    if down > 28:
        return 0
    value_q27 = polynomial(_EXP2, 6, (power_q24 & 0xFFFFFF) << 4)
    if down >= 0:
        return value_q27 >> down
    return min(value_q27 << 1, LIMIT) if down == -1 else LIMIT


@kernel
def blank(values: ptr32, at: int, end: int) -> None:
    missing = int(MISSING)
    while at < end:
        values[at] = missing
        at += 1
