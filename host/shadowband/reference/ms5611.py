"""The arithmetic of the MS5611's datasheet (TE MS5611-01BA03, 06/2017). `prom[n]` is the chip's word n."""

from collections.abc import Sequence

import numpy as np

Prom = Sequence[float] | Sequence[np.ndarray]


def crc(prom: Sequence[int]) -> int:
    """The PROM's CRC-4: its first fifteen bytes and four zero bits, modulo x⁴ + x + 1."""
    message = int.from_bytes(np.array(prom, ">u2").tobytes()[:15], "big") << 4
    while message > 15:
        message ^= 0b10011 << message.bit_length() - 5
    return message


def temperature(prom: Prom, d2: np.ndarray) -> np.ndarray:
    """The datasheet's TEMP − T2 in °C, from the conversion D2. NaN far outside the chip's range."""
    dt, first = _first_order(prom, d2)
    return (first - np.where(first < 2000, dt**2 / 2**31, 0)) / 100


def pressure(prom: Prom, d1: np.ndarray, d2: np.ndarray) -> np.ndarray:
    """The datasheet's P in Pa, with its second-order terms, from the conversions D1 and D2."""
    dt, first = _first_order(prom, d2)
    cold, very_cold = np.minimum(first - 2000, 0) ** 2, np.minimum(first + 1500, 0) ** 2
    offset = prom[2] * 2.0**16 + prom[4] * dt / 2**7 - 5 * cold / 2 - 7 * very_cold
    sensitivity = prom[1] * 2.0**15 + prom[3] * dt / 2**8 - 5 * cold / 2**2 - 11 * very_cold / 2
    return (d1 * sensitivity / 2**21 - offset) / 2**15


def _first_order(prom: Prom, d2: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The datasheet defines its cold terms on whole hundredths of a degree."""
    dt = d2 - prom[5] * 2.0**8
    first = 2000 + np.floor(dt * prom[6] / 2**23)
    return dt, np.where((first >= -6000) & (first <= 10000), first, np.nan)
