"""TE MS5611, a barometer on I²C (datasheet MS5611-01BA03, 06/2017), read at its finest resolution."""

from array import array

from sblogger.i2c import Bus
from sbshared.ms5611 import crc
from sbshared.native import Generator, const, rare

_PRESSURE = const(0x48)
_TEMPERATURE = const(0x58)
_RESET = const(0x1E)
_PROM = const(0xA0)
_RESULT = const(0x00)
_RESET_MS = const(4)
_CONVERSION_MS = const(11)  # 9.04 ms, and a tick of rounding; an early read spoils the result


class MS5611:
    """The constants are read again after any failure, in case the chip has been replaced."""

    def __init__(self, bus: Bus, address: int) -> None:
        self._bus = bus
        self._address = address
        self._result = bytearray(3)
        self._ready = False
        self.prom = array("i", [0] * 8)

    def read(self) -> "Generator[int, None, tuple[int, int]]":
        """The datasheet's D1 and D2."""
        if not self._ready:
            yield from self._start()
        self._ready = False
        d1 = yield from self._convert(_PRESSURE)
        d2 = yield from self._convert(_TEMPERATURE)
        self._ready = True
        return d1, d2

    def _convert(self, command: int) -> "Generator[int, None, int]":
        self._bus.write(self._address, command, b"")
        yield _CONVERSION_MS
        result = self._result
        self._bus.read(self._address, _RESULT, result)
        code = result[0] << 16 | result[1] << 8 | result[2]
        if not 0 < code < 0xFFFFFF:
            raise OSError("MS5611 at 0x%02x gives no result" % self._address)
        return code

    @rare
    def _start(self) -> "Generator[int, None, None]":
        self._bus.write(self._address, _RESET, b"")
        yield _RESET_MS
        prom = self.prom
        word = bytearray(2)
        for index in range(8):
            self._bus.read(self._address, _PROM + 2 * index, word)
            prom[index] = word[0] << 8 | word[1]
        # All zeros would pass the checksum.
        if crc(prom) != prom[7] & 15 or not 0 < prom[1] < 0xFFFF:
            raise OSError("MS5611 at 0x%02x has corrupt constants, or is another chip" % self._address)
