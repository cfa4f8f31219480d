"""TE MS5611-01BA03 (06/2017), with the constants of the datasheet's example."""

from random import random

from ..hints import Callable
from ..world import World

_PROM = (0x00A3, 40127, 36924, 23317, 23282, 33464, 28312, 0x5C1C)
_CONVERSION_US = (600, 1170, 2280, 4540, 9040)
_RELOAD_US = 2800
_NOISE_PA = 2.9  # the half-width of a triangle with 1.2 Pa RMS


class MS5611:
    def __init__(self, world: World, pascals: "Callable[[], float]", celsius: "Callable[[], float]") -> None:
        self._world = world
        self._pascals = pascals
        self._celsius = celsius
        self._outgoing = b""
        self._result = self._ready_us = 0
        self._loaded_us: int | None = None
        world.on_power_loss.append(self._power_up)

    def write(self, data: bytes) -> None:
        command = data[0]
        now_us = self._world.us
        if command == 0x1E:
            self._power_up()
            self._loaded_us = now_us + _RELOAD_US
        elif command & 0xF1 == 0xA0:
            loaded = self._loaded_us is not None and now_us >= self._loaded_us
            self._outgoing = (_PROM[command >> 1 & 7] if loaded else 0).to_bytes(2, "big")
        elif command == 0:
            # An early or repeated read gives 0, and the conversion is lost.
            self._outgoing = (self._result if now_us >= self._ready_us else 0).to_bytes(3, "big")
            self._result = 0
        elif command & 0xE1 == 0x40 and command & 0xF <= 8 and now_us >= self._ready_us:
            dt = _dt(100 * self._celsius())
            pascals = self._pascals() + (random() - random()) * _NOISE_PA
            self._result = (_PROM[5] << 8) + dt if command & 0x10 else _d1(pascals, dt)
            self._ready_us = now_us + _CONVERSION_US[command >> 1 & 7]

    def read(self, count: int) -> bytes:
        return (self._outgoing + b"\xff" * count)[:count]

    def _power_up(self) -> None:
        self._result = self._ready_us = 0
        self._loaded_us = None


def _dt(hundredths: float) -> int:
    """Below 20 °C the chip reads dT² / 2**31 higher than the truth."""
    slope = _PROM[6] / 2**23
    if hundredths >= 2000:
        return round((hundredths - 2000) / slope)
    return round((slope - (slope**2 + (2000 - hundredths) / 2**29) ** 0.5) * 2**30)


def _d1(pascals: float, dt: int) -> int:
    first = dt * _PROM[6] / 2**23 - 0.5  # above 20 °C, less what rounding down takes on average
    cold, very_cold = min(first, 0) ** 2, min(first + 3500, 0) ** 2
    offset = _PROM[2] * 2**16 + _PROM[4] * dt / 2**7 - 2.5 * cold - 7 * very_cold
    sensitivity = _PROM[1] * 2**15 + _PROM[3] * dt / 2**8 - 1.25 * cold - 5.5 * very_cold
    return min(max(round((pascals * 2**15 + offset) * 2**21 / sensitivity), 0), 0xFFFFFF)
