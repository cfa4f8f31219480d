"""The board's buses and the chips that instruments share, made from the board description."""

import time
from array import array

from machine import SPI, UART, Pin

from sblogger.drivers import ads1115
from sblogger.i2c import Bus
from sbshared.fixed import MISSING
from sbshared.native import TYPE_CHECKING, Generator, const, rare

if TYPE_CHECKING:
    from sblogger.drivers.ads1220 import ADS1220

_TX_BUFFER = const(256)  # an ESP32 refuses 128 or less
_THERMISTOR_SETTLE_MS = const(4)  # for the switch to close, and ten time constants of 30 kΩ and 10 nF


class Hardware:
    def __init__(self, board: dict) -> None:
        self.board = board
        self.pins: dict = board["pins"]
        self.i2c = Bus(board["i2c"])
        self._ads1115: dict = {}
        self._ads1220: list = []
        self._thermistor_power = Pin(self.pins["thermistor_power"], Pin.OUT, value=0)
        self._thermistor_users = 0

    def forget_wiring(self) -> None:
        """Free what only the set-up needs. The converters' bus is opened when it is first used."""
        self.board = {key: self.board[key] for key in ("name", "adc_spi")}

    @rare
    def spi(self, name: str, phase: int) -> "tuple[SPI, list[Pin]]":
        """A bus and its chip selects."""
        wiring = self.board[name]
        selects = [Pin(pin, Pin.OUT, value=1) for pin in wiring["cs"]]
        sck = Pin(wiring["sck"])
        mosi = Pin(wiring["mosi"])
        miso = Pin(wiring["miso"], Pin.IN, Pin.PULL_UP)  # so that an empty socket reads as 0xFF
        return SPI(wiring["id"], 2000000, polarity=0, phase=phase, sck=sck, mosi=mosi, miso=miso), selects

    def uart(self, name: str, baud: int) -> UART:
        wiring = self.board[name]
        return UART(
            wiring["id"], baud, tx=Pin(wiring["tx"]), rx=Pin(wiring["rx"]), txbuf=_TX_BUFFER, timeout=0
        )

    def ads1115(self, address: int) -> ads1115.ADS1115:
        if address not in self._ads1115:
            self._ads1115[address] = ads1115.ADS1115(self.i2c, address)
        return self._ads1115[address]

    def ads1220(self, select: int) -> "ADS1220":
        if not self._ads1220:
            from sblogger.drivers.ads1220 import ADS1220

            spi, selects = self.spi("adc_spi", 1)
            self._ads1220 = [ADS1220(spi, pin, "cs%d" % index) for index, pin in enumerate(selects)]
        return self._ads1220[select]

    def thermistor_code(self, select: int, pin: int) -> "Generator[int, None, int]":
        """The dividers are powered only while one is read, to keep self-heating low."""
        self._thermistor_users += 1
        self._thermistor_power(1)
        try:
            yield _THERMISTOR_SETTLE_MS
            return (yield from self.ads1220(select).ratio(pin))
        finally:
            self._thermistor_users -= 1
            self._thermistor_power(self._thermistor_users > 0)


class Voltmeter:
    """Reads ADS1115 inputs, each given as (address, pin, range code), converting on all chips at once."""

    @rare
    def __init__(self, hardware: Hardware, inputs: list) -> None:
        self._rounds: list = []
        addresses = [address for address, _, _ in inputs]
        for index, (address, pin, range_code) in enumerate(inputs):
            turn = addresses[:index].count(address)
            if turn == len(self._rounds):
                self._rounds.append([])
            self._rounds[turn].append((index, hardware.ads1115(address), pin, range_code))

    def read(self, counts: "array[int]", at: int) -> "OSError | None":
        """Blocks for 9 ms per input of the busiest chip.

        A failed chip's inputs are MISSING and its error is returned, so that the other chips still count.
        """
        failure = None
        for conversions in self._rounds:
            for index, chip, pin, range_code in conversions:
                try:
                    chip.start(pin, range_code)
                    counts[at + index] = 0
                except OSError as error:
                    counts[at + index] = MISSING
                    failure = error
            time.sleep_ms(ads1115.CONVERSION_MS)
            for index, chip, _, _ in conversions:
                try:
                    if counts[at + index] != MISSING:
                        counts[at + index] = max(chip.result(), -0x7FFF)  # the log keeps -0x8000 for missing
                except OSError as error:
                    counts[at + index] = MISSING
                    failure = error
        return failure
