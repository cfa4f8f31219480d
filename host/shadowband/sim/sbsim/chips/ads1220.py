"""TI ADS1220 (SBAS501C), in single-shot normal mode."""

from random import random

from ..world import SUPPLY_V, World

_PAIRS = ((0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3), (1, 0), (3, 2))
_CONVERSION_US = (50010, 22270, 11290, 5800, 3070, 1710, 1040, 1040)
_SLOW_CLOCK = 1.015  # the datasheet allows 2 %
_OFFSET_V = 4e-6


class ADS1220:
    """A pin's source returns its voltage, or None if nothing is connected to it."""

    spi_mode = 1
    top_hz = 6600000

    def __init__(self, world: World, label: str) -> None:
        self._world = world
        self._label = "chip-dead=" + label
        self._inputs = [world.analog.get("%s/%d" % (label, pin), float) for pin in range(4)]
        self._result = self._pending = self._ready_us = 0
        self._outgoing = b""
        world.on_power_loss.append(self._reset)
        self._reset()
        self.select(False)

    def select(self, active: bool) -> None:
        self._unsent = self._writing = self._register = 0

    def transfer(self, data: bytes) -> bytes:
        if self._label in self._world.faults:
            return b"\xff" * len(data)
        if self._world.us >= self._ready_us:
            self._result = self._pending
        reply = bytearray(len(data))
        unsent, writing = self._unsent, self._writing
        index = -1
        for byte in data:
            index += 1
            if unsent:
                reply[index] = self._outgoing[-unsent]
                unsent -= 1
                if not byte:
                    continue
            if writing:
                self._registers[self._register & 3] = byte
                self._register += 1
                writing -= 1
                if not writing:
                    self._convert()
            elif byte >> 4 == 1:
                self._outgoing = self._result.to_bytes(3, "big")
                unsent = 3
            elif byte >> 4 == 2:
                first = byte >> 2 & 3
                self._outgoing = bytes(self._registers)[first : first + (byte & 3) + 1]
                unsent = len(self._outgoing)
            elif byte >> 4 == 4:
                self._register = byte >> 2 & 3
                writing = (byte & 3) + 1
            elif byte & 0xFE == 0x06:
                self._reset()
            elif byte & 0xFE == 0x08:
                self._convert()
        self._unsent, self._writing = unsent, writing
        return bytes(reply)

    def _reset(self) -> None:
        self._registers = bytearray(4)
        self._result = self._pending = self._ready_us = 0

    def _convert(self) -> None:
        world = self._world
        registers = self._registers
        mux = registers[0] >> 4
        gain = 1 << (registers[0] >> 1 & 7)
        if 8 <= mux < 12:
            gain = min(gain, 4)  # against ground, the amplifier is bypassed
        reference_v = (2.048, 1e-3, 1e-3, SUPPLY_V)[registers[2] >> 6]
        volts = self._volts(mux, gain) + _OFFSET_V + (random() - random()) * (2e-7 + 9e-6 / gain)
        self._pending = max(min(round(volts * gain / reference_v * 0x800000), 0x7FFFFF), -0x800000) & 0xFFFFFF
        ready_us = world.us + 50 + int(_SLOW_CLOCK * _CONVERSION_US[registers[1] >> 5])
        world.spend("ads1220", ready_us - max(self._ready_us, world.us))
        self._ready_us = ready_us

    def _volts(self, mux: int, gain: int) -> float:
        if mux >= 12:
            return SUPPLY_V / 4 if mux == 13 else 0.0
        if mux >= 8:
            return self._inputs[mux - 8]() or 0.0
        positive, negative = _PAIRS[mux]
        plus, minus = self._inputs[positive](), self._inputs[negative]()
        if plus is None or minus is None:
            # The burn-out currents pull an open pair to the rails. Without them it floats near zero.
            return SUPPLY_V if self._registers[1] & 1 else 2e-5 * (random() - 0.5)
        common = (plus + minus) / 2
        swing = 0.2 + gain * abs(plus - minus) / 2
        if not self._registers[0] & 1 and not max(SUPPLY_V / 4, swing) <= common <= SUPPLY_V - swing:
            return SUPPLY_V if plus > minus else -SUPPLY_V
        return plus - minus
