"""TI ADS1115 (SBAS444C), in single-shot mode."""

from random import random

from ..world import World

_PAIRS = ((0, 1), (0, 3), (1, 3), (2, 3), (0, None), (1, None), (2, None), (3, None))
_RANGES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)
_RATES = (8, 16, 32, 64, 128, 250, 475, 860)
_SLOW_CLOCK = 1.04  # the datasheet allows 10 %
_NOISE = 0.73  # the half-width of a triangle with 0.3 counts RMS


class ADS1115:
    def __init__(self, world: World, label: str) -> None:
        self._world = world
        self._inputs = [world.analog.get("%s/%d" % (label, pin), float) for pin in range(4)]
        world.on_power_loss.append(self._reset)
        self._reset()

    def write(self, data: bytes) -> None:
        self._settle()
        if data:
            self._pointer = data[0] & 3
        if len(data) < 3 or not self._pointer:
            return
        word = data[1] << 8 | data[2]
        if self._pointer != 1:
            self._registers[self._pointer] = word
            return
        self._registers[1] = word & 0x7FFF | self._registers[1] & 0x8000
        if word & self._registers[1] & 0x8000:
            self._convert(word)

    def read(self, count: int) -> bytes:
        self._settle()
        word = self._registers[self._pointer].to_bytes(2, "big")
        return word if count == 2 else (word + b"\xff" * count)[:count]

    def _reset(self) -> None:
        self._registers = [0, 0x8583, 0x8000, 0x7FFF]
        self._pointer = 0
        self._ready_us = 0
        self._pending = 0

    def _convert(self, word: int) -> None:
        plus, minus = _PAIRS[word >> 12 & 7]
        volts = self._inputs[plus]() - (0 if minus is None else self._inputs[minus]())
        code = round(volts / _RANGES_V[word >> 9 & 7] * 32768 + (random() - random()) * _NOISE)
        self._pending = max(min(code, 0x7FFF), -0x8000) & 0xFFFF
        duration_us = 25 + int(1e6 * _SLOW_CLOCK / _RATES[word >> 5 & 7])
        self._ready_us = self._world.us + duration_us
        self._world.spend("ads1115", duration_us)
        self._registers[1] &= 0x7FFF

    def _settle(self) -> None:
        if not self._registers[1] & 0x8000 and self._world.us >= self._ready_us:
            self._registers[0] = self._pending
            self._registers[1] |= 0x8000
