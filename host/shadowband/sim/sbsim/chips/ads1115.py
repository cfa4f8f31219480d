"""TI ADS1115 (SBAS444C), in single-shot mode. A conversion is the mean of its input while it lasts."""

from random import random

from ..world import World

_PAIRS = ((0, 1), (0, 3), (1, 3), (2, 3), (0, None), (1, None), (2, None), (3, None))
_RANGES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256)
_RATES = (8, 16, 32, 64, 128, 250, 475, 860)
_SLOW_CLOCK = 1.04  # the datasheet allows 10 %
_WAKE_US = 25
_PAUSE_US = 4000000  # longer than any move of the band
# Peak-to-peak noise in µV by range, for each rate from 128 SPS (table 6-1 of SBAS444E). Below, it is a count.
_NOISE_UV = {
    128: (187.5, 125, 62.5, 31.25, 15.62, 12.35),
    250: (252.09, 148.28, 84.03, 39.54, 16.06, 18.53),
    475: (266.92, 227.38, 79.08, 56.84, 32.13, 25.95),
    860: (430.06, 266.93, 118.63, 64.26, 40.78, 35.83),
}


class ADS1115:
    def __init__(self, world: World, label: str) -> None:
        self._world = world
        self._inputs = [world.analog.get("%s/%d" % (label, pin), float) for pin in range(4)]
        self._pickup = [world.pickup.get("%s/%d" % (label, pin)) for pin in range(4)]
        self._settings: dict = {}
        self._motor_us = self._worst_start_us = 0
        if label == "0x48":
            world.reports["worst_start_us"] = lambda: self._worst_start_us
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
        if word not in self._settings:
            self._settings[word] = self._decode(word)
        plus, minus, pickup, counts_per_v, noise, window_us = self._settings[word]
        volts = plus() - minus() if minus else plus()
        if pickup:
            volts += pickup(window_us)
        code = round(volts * counts_per_v + (random() - random()) * noise)
        if self._world.us > self._ready_us + _PAUSE_US:
            self._note_start()
        self._pending = (0x7FFF if code > 0x7FFF else -0x8000 if code < -0x8000 else code) & 0xFFFF
        self._ready_us = self._world.us + _WAKE_US + window_us
        self._world.spend("ads1115", _WAKE_US + window_us)
        self._motor_us = self._world.busy_us.get("motor", 0)
        self._registers[1] &= 0x7FFF

    def _note_start(self) -> None:
        """How far from a whole second the work after a pause has ever begun, unless the motor ran first."""
        world = self._world
        motor_us = world.busy_us.get("motor", 0)
        if motor_us == self._motor_us and not world.line("motor_sleep").level:
            self._worst_start_us = max(self._worst_start_us, min(world.us % 1000000, -world.us % 1000000))

    def _decode(self, word: int) -> tuple:
        """The noise is the half-width of a triangular distribution, in counts."""
        plus, minus = _PAIRS[word >> 12 & 7]
        gain, rate = min(word >> 9 & 7, 5), _RATES[word >> 5 & 7]
        counts_per_v = 32768 / _RANGES_V[gain]
        noise = _NOISE_UV[rate][gain] * 1e-6 * counts_per_v / 2 if rate in _NOISE_UV else 0.5
        window_us = int(1e6 * _SLOW_CLOCK / rate)
        other = None if minus is None else self._inputs[minus]
        return self._inputs[plus], other, self._pickup[plus], counts_per_v, noise, window_us

    def _settle(self) -> None:
        if not self._registers[1] & 0x8000 and self._world.us >= self._ready_us:
            self._registers[0] = self._pending
            self._registers[1] |= 0x8000
