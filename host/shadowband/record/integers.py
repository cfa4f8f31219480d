"""Physical values in the integer formats of sbshared."""

import math

from sbshared.fixed import TURN_PHASE


def phase(degrees: float) -> int:
    return round(degrees / 360 * TURN_PHASE)


def site_constants(latitude: float, longitude: float, pressure_hpa: float, temperature_c: float) -> list[int]:
    """The arguments of `sbshared.sun.Site`."""
    return [
        phase(latitude),
        phase(longitude),
        round(pressure_hpa / 1010 * 283 / (273 + temperature_c) * 2**16),
    ]


def mantissa(value: float) -> tuple[int, int]:
    """A positive factor as (m, shift), for `mul(x, m, shift)` with 28 significant bits."""
    shift = 28 - math.frexp(value)[1]
    if not 0 <= shift <= 59:
        raise OverflowError(f"{value} is outside the range of a fixed-point factor")
    return round(value * 2**shift), shift
