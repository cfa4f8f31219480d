"""TI ADS1115, a 16-bit converter on I²C (datasheet SBAS444C), read single-ended and single-shot."""

import time

from sblogger.i2c import Bus
from sbshared.native import const

CONVERSION_MS = const(8)  # at 128 SPS

_RESULT = const(0)
_CONFIG = const(1)
_START = const(0x80)  # reads back as 1 when idle
_SINGLE_ENDED = const(0x40)
_SINGLE_SHOT = const(0x01)
_NO_COMPARATOR = const(0x03)
_128_SPS = const(4)
_POLLS = const(12)  # a millisecond apart; the oscillator may run 10 % slow


class ADS1115:
    def __init__(self, bus: Bus, address: int) -> None:
        self._bus = bus
        self._address = address
        self._config = bytearray(2)
        self._word = bytearray(2)

    def start(self, pin: int, range_code: int, rate_code: int = _128_SPS) -> None:
        self._config[0] = _START | _SINGLE_ENDED | pin << 4 | range_code << 1 | _SINGLE_SHOT
        self._config[1] = rate_code << 5 | _NO_COMPARATOR
        self._bus.write(self._address, _CONFIG, self._config)

    def result(self) -> int:
        """Wait for the conversion. The settings are read back, so a chip that has reset is noticed."""
        word = self._word
        for _ in range(_POLLS):
            self._bus.read(self._address, _CONFIG, word)
            if word == self._config:
                self._bus.read(self._address, _RESULT, word)
                return (word[0] << 8 | word[1]) - ((word[0] & 0x80) << 9)
            time.sleep_ms(1)
        raise OSError("ADS1115 at 0x%02x does not finish its conversion" % self._address)
