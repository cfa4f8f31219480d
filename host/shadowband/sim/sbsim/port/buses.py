"""`machine.Pin`, `I2C` and `SPI`. Each object belongs to one boot, and is cut off when that ends."""

from ..hints import Any
from ..world import Halt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .controller import Controller

FAULTS = {
    "i2c-stuck": (None, "A chip holds SDA low until the bus is clocked free"),
    "i2c-shorted": (None, "SDA is shorted to ground, and every I2C transfer times out"),
    "i2c-timeout": (None, "Every I2C transfer times out, although the lines look free in between"),
    "hang": (None, "The next I2C transfer never returns"),
    "driver-error": (None, "Every transfer to an ADS1220 raises MemoryError"),
}

_CALL_US = 40  # the interpreter's share of a transfer
_BYTES = [bytes((value,)) for value in range(256)]
_EIO = 5
_ETIMEDOUT = 110


class Pin:
    _owner: "Controller"  # see `pin_class`

    IN = 0
    OUT = 1
    OPEN_DRAIN = 2
    PULL_UP = 1

    def __init__(
        self, number: int, mode: int = -1, pull: "int | None" = -1, value: "int | None" = None
    ) -> None:
        self._owner = owner = self._owner  # found sooner in the object than in its class
        owner.check()
        self.number = number
        self._world = owner.world
        self._line = owner.world.line(number)
        if mode == Pin.IN:
            self._line.drive(None)
        elif mode > 0:
            self._line.drive(value or 0)

    def __call__(self, value: "int | None" = None) -> "int | None":
        line = self._line
        if value is None:
            return line.source() if line.source else 1 if line.level is None else line.level
        if value != line.level and self._owner.alive and not self._world.halted:
            line.level = value
            if line.listener and (value or not line.rising_only):
                line.listener(value)
        return None

    value = __call__

    def init(self, hold: bool) -> None:
        self._owner.held[self.number] = hold


def pin_class(owner: "Controller") -> type:
    """A boot's own Pin. It is a copy, since a subclass would cost each of a day's ten million calls more."""
    return type("Pin", (), dict(Pin.__dict__, _owner=owner))


class StuckBus:
    """SDA as a chip holds it after a read that was cut short."""

    def __init__(self, owner: "Any") -> None:
        self.clocks_owed = 0
        wiring = owner.board["i2c"]
        owner.line(wiring["sda"]).source = lambda: int(
            not (self.clocks_owed or "i2c-shorted" in owner.faults)
        )
        owner.line(wiring["scl"]).listener = self._clock
        owner.watch("i2c-stuck", self._stick)

    def _stick(self, started: "bool | None") -> None:
        self.clocks_owed = 7 if started else 0

    def _clock(self, level: "int | None") -> None:
        if level == 0 and self.clocks_owed:
            self.clocks_owed -= 1


class I2C:
    def __init__(self, owner: "Controller", number: int, scl: Pin, sda: Pin, freq: int = 400000) -> None:
        owner.bus_named("i2c", number, scl=scl, sda=sda)
        self._owner = owner
        self._byte_us = 9000000 // freq

    def readfrom_into(self, address: int, buffer: bytearray) -> None:
        buffer[:] = self._chip(address, len(buffer)).read(len(buffer))

    def readfrom_mem_into(self, address: int, register: int, buffer: bytearray) -> None:
        chip = self._chip(address, len(buffer) + 2)
        chip.write(_BYTES[register])
        buffer[:] = chip.read(len(buffer))

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self._chip(address, len(data) + 1).write(_BYTES[register] + data)

    def _chip(self, address: int, count: int) -> "Any":
        owner = self._owner
        if not owner.alive:
            raise Halt("end")
        world = owner.world
        world.advance(_CALL_US + (count + 1) * self._byte_us)
        if world.faults:
            if world.faults.pop("hang", None):
                owner.hang()
            if owner.stuck_bus.clocks_owed or "i2c-shorted" in world.faults or "i2c-timeout" in world.faults:
                world.advance(50000)
                raise OSError(_ETIMEDOUT)
            if "chip-dead=0x%02x" % address in world.faults:
                raise OSError(_EIO)
        if address not in world.i2c:
            raise OSError(_EIO)
        return world.i2c[address]


class SPI:
    """A chip that is clocked in the wrong mode or too fast understands nothing."""

    def __init__(
        self, owner: "Controller", number: int, baudrate: int, polarity: int = 0, phase: int = 0, **pins: Pin
    ) -> None:
        world = owner.world
        self._owner = owner
        self._name = owner.bus_named("spi", number, **pins)
        self._mode = 2 * polarity + phase
        self._baud = baudrate
        selects = world.board[self._name]["cs"]
        self._chips = [(world.line(selects[index]), chip) for index, chip in world.spi[self._name].items()]

    def init(self, baudrate: int) -> None:
        self._baud = baudrate

    def write(self, data: bytes) -> bytes:
        owner = self._owner
        if not owner.alive:
            raise Halt("end")
        world = owner.world
        world.advance(_CALL_US + len(data) * 8000000 // self._baud)
        if "driver-error" in world.faults and self._name == "adc_spi":
            raise MemoryError("injected fault")
        for line, chip in self._chips:
            if line.level == 0 and chip.spi_mode == self._mode and self._baud <= chip.top_hz:
                return chip.transfer(bytes(data))
        return b"\xff" * len(data)

    def read(self, count: int, filler: int = 0) -> bytes:
        return self.write(_BYTES[filler] * count)

    def readinto(self, buffer: bytearray, filler: int = 0) -> None:
        buffer[:] = self.write(_BYTES[filler] * len(buffer))

    def write_readinto(self, data: bytes, buffer: bytearray) -> None:
        buffer[:] = self.write(data)
