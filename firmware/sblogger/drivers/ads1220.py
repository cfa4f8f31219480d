"""TI ADS1220, a 24-bit converter on SPI (datasheet SBAS501C), read single-shot at 20 SPS."""

import time

from sbshared.native import TYPE_CHECKING, Generator, const

if TYPE_CHECKING:
    from machine import SPI, Pin

_RESET = b"\x06"
_WRITE_REGISTERS = const(0x43)  # which also starts a conversion
# RDATA, then all four registers. Zeros fill the gaps, because the chip decodes commands while it sends.
_READ_ALL = b"\x10\x00\x00\x00\x23\x00\x00\x00\x00"

_CONVERSION_MS = const(53)  # 50.01 ms, 2 % of clock tolerance, and a tick of rounding
_SINGLE_ENDED_BYPASS = const(0x81)
_INTERNAL_REFERENCE = const(0x10)  # both with the 50 and 60 Hz filter
_SUPPLY_REFERENCE = const(0xD0)
_BURN_OUT = const(0x01)


class ADS1220:
    """Its conversions are generators for `yield from`. Tasks that share a chip take turns."""

    def __init__(self, spi: "SPI", select: "Pin", label: str) -> None:
        self._spi = spi
        self._select = select
        self._label = label
        self._settings = bytearray((_WRITE_REGISTERS, 0, 0, 0, 0))
        self._reply = bytearray(len(_READ_ALL))
        self._busy = False
        self._reset()

    def ratio(self, pin: int) -> "Generator[int, None, int]":
        """One input against ground, with 2**23 for the supply."""
        return self._convert(_SINGLE_ENDED_BYPASS | pin << 4, 0, _SUPPLY_REFERENCE)

    def single_ended(self, pin: int, log2_gain: int) -> "Generator[int, None, int]":
        """One input against ground, with 2**23 for 2.048 V / gain. The gain is 4 at most."""
        return self._convert(_SINGLE_ENDED_BYPASS | pin << 4 | log2_gain << 1, 0, _INTERNAL_REFERENCE)

    def differential(self, mux: int, log2_gain: int, burn_out: bool = False) -> "Generator[int, None, int]":
        """A pair of inputs, with 2**23 for 2.048 V / gain. `burn_out` drives an open pair to full scale."""
        return self._convert(mux << 4 | log2_gain << 1, _BURN_OUT if burn_out else 0, _INTERNAL_REFERENCE)

    def _convert(self, first: int, second: int, third: int) -> "Generator[int, None, int]":
        while self._busy:
            yield _CONVERSION_MS
        self._busy = True
        try:
            settings = self._settings
            settings[1] = first
            settings[2] = second
            settings[3] = third
            self._send(settings)
            yield _CONVERSION_MS
            reply = self._reply
            self._select(0)
            self._spi.write_readinto(_READ_ALL, reply)
            self._select(1)
            # The chip has no identity and no checksum. Settings that read back prove it was there.
            if reply[5] != first or reply[6] != second or reply[7] != third or reply[8]:
                self._reset()
                raise OSError("ADS1220 on %s does not answer" % self._label)
            return (reply[1] << 16 | reply[2] << 8 | reply[3]) - ((reply[1] & 0x80) << 17)
        finally:
            self._busy = False

    def _reset(self) -> None:
        self._send(_RESET)
        time.sleep_us(100)

    def _send(self, command: "bytes | bytearray") -> None:
        self._select(0)
        self._spi.write(command)
        self._select(1)
