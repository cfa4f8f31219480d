"""The I²C bus, with recovery from a chip that holds it."""

import time

from machine import I2C, Pin

from sbshared.native import const

_FREQUENCY_HZ = const(400000)
_HALF_CLOCK_US = const(5)


class Bus:
    """Register reads and writes. After a failure it frees the bus and tries once more."""

    def __init__(self, wiring: dict) -> None:
        self._wiring = wiring
        self._recover()

    def read(self, address: int, register: "int | None", buffer: bytearray) -> None:
        """With no register, a plain read."""
        self._require_free()
        for last_try in (False, True):
            try:
                if register is None:
                    return self._i2c.readfrom_into(address, buffer)
                return self._i2c.readfrom_mem_into(address, register, buffer)
            except OSError:
                self._failed(address, last_try)

    def write(self, address: int, register: int, data: "bytes | bytearray") -> None:
        """With no data, `register` is sent as a one-byte command."""
        self._require_free()
        for last_try in (False, True):
            try:
                return self._i2c.writeto_mem(address, register, data)
            except OSError:
                self._failed(address, last_try)

    def _failed(self, address: int, last_try: bool) -> None:
        if last_try:
            raise OSError("no answer from I2C address 0x%02x" % address)
        self._free = False
        self._require_free()

    def _require_free(self) -> None:
        """Looking at the lines takes microseconds, and a transfer that times out 50 ms."""
        if not self._free:
            self._recover()
            if not self._free:
                raise OSError("an I2C line is held low; look for a short or water")

    def _recover(self) -> None:
        """A chip stopped in mid-byte holds SDA low until it has been clocked to the end of that byte."""
        wiring = self._wiring
        scl = Pin(wiring["scl"], Pin.OPEN_DRAIN, value=1)
        sda = Pin(wiring["sda"], Pin.OPEN_DRAIN, value=1)
        for _ in range(9):
            if sda():
                break
            _pulse_low(scl)
        _pulse_low(sda)  # a start and a stop
        self._free = bool(sda() and scl())
        self._i2c = I2C(wiring["id"], scl=scl, sda=sda, freq=_FREQUENCY_HZ)


def _pulse_low(line: Pin) -> None:
    line(0)
    time.sleep_us(_HALF_CLOCK_US)
    line(1)
    time.sleep_us(_HALF_CLOCK_US)
