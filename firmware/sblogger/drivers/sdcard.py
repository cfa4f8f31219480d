"""An SD card in SPI mode (SD Physical Layer Simplified Specification, chapter 7), as a block device.

Every wait has a time-out, CRCs are on in both directions, and a write is confirmed by the card's status.
After one failure the object refuses everything at once; make a new one to start the card again.
"""

import time

from sbshared.native import TYPE_CHECKING, Callable, const, kernel, ptr8, rare

if TYPE_CHECKING:
    from machine import SPI, Pin

_BLOCK = const(512)
_START_HZ = const(250000)
_DATA_HZ = const(8000000)
_START_MS = const(2000)  # these three are longer than the specification's, which real cards exceed
_READ_MS = const(300)
_BUSY_MS = const(3000)

_GO_IDLE = const(0)
_SEND_IF_COND = const(8)
_SEND_CSD = const(9)
_SEND_STATUS = const(13)
_SET_BLOCKLEN = const(16)
_READ_BLOCK = const(17)
_WRITE_BLOCK = const(24)
_APP_SEND_OP_COND = const(41)
_APP_COMMAND = const(55)
_READ_OCR = const(58)
_CRC_ON_OFF = const(59)

_IDLE = const(0x01)
_DATA_TOKEN = const(0xFE)
_ACCEPTED = const(0x05)


class SDCard:
    @rare
    def __init__(self, spi: "SPI", select: "Pin", feed_watchdog: "Callable[[], None]") -> None:
        self._spi = spi
        self._select = select
        self._feed_watchdog = feed_watchdog  # one call into FAT may read thousands of blocks
        self._frame = bytearray(6)
        self._byte = bytearray(1)
        self._crc = bytearray(2)
        self.failed = False
        self.ignoring = False  # blocks are neither read nor written, and no error is raised
        spi.init(baudrate=_START_HZ)
        select(1)
        spi.write(b"\xff" * 10)
        self._address_shift = self._start()
        spi.init(baudrate=_DATA_HZ)
        self._blocks = self._capacity()

    def readblocks(self, block: int, buffer: bytearray) -> None:
        for at in range(0, 0 if self.ignoring else len(buffer), _BLOCK):
            data = _block_at(buffer, at)
            self._expect(_READ_BLOCK, (block + at // _BLOCK) << self._address_shift)
            self._receive(data)

    def writeblocks(self, block: int, buffer: bytearray) -> None:
        for at in range(0, 0 if self.ignoring else len(buffer), _BLOCK):
            self._write_block(block + at // _BLOCK, _block_at(buffer, at))

    def ioctl(self, operation: int, argument: int) -> int:
        return self._blocks if operation == 4 else _BLOCK if operation == 5 else 0

    @rare
    def _start(self) -> int:
        """Returns how far to shift a block number to make an address."""
        # A card may miss the first attempts, or still be busy with a write from before a reset.
        started = time.ticks_ms()
        silences = 0
        while (reply := self._command(_GO_IDLE, 0)) != _IDLE:
            silences += reply == 0xFF
            if silences == 4 or time.ticks_diff(time.ticks_ms(), started) > _START_MS:
                self._fail("SD card stays busy" if reply == 0 else "no SD card")
            time.sleep_ms(10)
        version_2 = self._command(_SEND_IF_COND, 0x1AA) == _IDLE
        if version_2 and self._spi.read(4, 0xFF)[2:] != b"\x01\xaa":
            self._fail("SD card does not run at 3.3 V")
        self._command(_CRC_ON_OFF, 1)
        started = time.ticks_ms()
        while self._command(_APP_COMMAND, 0) > _IDLE or self._command(_APP_SEND_OP_COND, version_2 << 30):
            if time.ticks_diff(time.ticks_ms(), started) > _START_MS:
                self._fail("SD card does not start")
            time.sleep_ms(10)
        self._expect(_READ_OCR, 0)
        if self._spi.read(4, 0xFF)[0] & 0x40 and version_2:
            return 0
        self._expect(_SET_BLOCKLEN, _BLOCK)
        return 9

    @rare
    def _capacity(self) -> int:
        csd = bytearray(16)
        self._expect(_SEND_CSD, 0)
        self._receive(csd)
        if csd[0] >> 6:
            return (((csd[7] & 0x3F) << 16 | csd[8] << 8 | csd[9]) + 1) * 1024
        size = (csd[6] & 0x03) << 10 | csd[7] << 2 | csd[8] >> 6
        multiplier = (csd[9] & 0x03) << 1 | csd[10] >> 7
        return (size + 1) << (multiplier + 2 + (csd[5] & 0x0F) - 9)

    def _write_block(self, block: int, data: "bytearray | memoryview") -> None:
        self._expect(_WRITE_BLOCK, block << self._address_shift)
        crc = _crc16(data, _BLOCK)
        self._crc[0] = crc >> 8
        self._crc[1] = crc & 0xFF
        self._spi.write(b"\xff\xfe")
        self._spi.write(data)
        self._spi.write(self._crc)
        if self._next_byte() & 0x1F != _ACCEPTED:
            self._fail("SD card rejected a block")
        self._wait_while(0x00, _BUSY_MS, "SD card stays busy")
        self._expect(_SEND_STATUS, 0)
        if self._next_byte():
            self._fail("SD card failed to store a block")
        self._release()

    def _receive(self, data: "bytearray | memoryview") -> None:
        if self._wait_while(0xFF, _READ_MS, "SD card sends no data") != _DATA_TOKEN:
            self._fail("SD card cannot read a block")
        self._spi.readinto(data, 0xFF)
        self._spi.readinto(self._crc, 0xFF)
        self._release()
        if _crc16(data, len(data)) != self._crc[0] << 8 | self._crc[1]:
            self._fail("SD card data has a bad CRC")

    def _expect(self, command: int, argument: int) -> None:
        reply = self._command(command, argument)
        if reply:
            self._fail("SD card answered 0x%02x to CMD%d" % (reply, command))

    def _command(self, command: int, argument: int) -> int:
        """Returns the R1 reply, or 0xFF for none, and leaves the card selected."""
        if self.failed:
            raise OSError("SD card has failed")
        self._feed_watchdog()
        frame = self._frame
        frame[0] = 0x40 | command
        for index in range(4):
            frame[4 - index] = argument >> 8 * index & 0xFF
        frame[5] = _crc7(frame)
        self._release()
        self._select(0)
        if command != _GO_IDLE:  # some cards hold their output low until they have had it
            self._wait_while(0x00, _READ_MS, "SD card stays busy")  # each write has been waited for already
        self._spi.write(frame)
        for _ in range(10):
            reply = self._next_byte()
            if not reply & 0x80:
                return reply
        return 0xFF

    def _wait_while(self, level: int, timeout_ms: int, complaint: str) -> int:
        started = time.ticks_ms()
        while self._next_byte() == level:
            if time.ticks_diff(time.ticks_ms(), started) > timeout_ms:
                self._fail(complaint)
            self._feed_watchdog()
            time.sleep_us(250)
        return self._byte[0]

    def _next_byte(self) -> int:
        self._spi.readinto(self._byte, 0xFF)
        return self._byte[0]

    def _release(self) -> None:
        self._select(1)
        self._spi.write(b"\xff")

    def _fail(self, complaint: str) -> None:
        self.failed = True
        self._release()
        raise OSError(complaint)


def _block_at(buffer: bytearray, at: int) -> "bytearray | memoryview":
    """Allocates nothing for a single block, which is how FAT moves its own tables."""
    return buffer if len(buffer) == _BLOCK else memoryview(buffer)[at : at + _BLOCK]


@kernel
def _crc7(frame: ptr8) -> int:
    """The last byte of a command, end bit included."""
    crc = 0
    bit = 0
    while bit < 40:
        if bit & 7 == 0:
            crc ^= frame[bit >> 3]
        if crc & 0x80:
            crc ^= 0x89
        crc <<= 1
        bit += 1
    return crc | 1


@kernel
def _crc16(data: ptr8, length: int) -> int:
    crc = 0
    index = 0
    while index < length:
        top = (crc >> 8) ^ data[index]
        top ^= top >> 4
        crc = ((crc << 8) ^ (top << 12) ^ (top << 5) ^ top) & 0xFFFF
        index += 1
    return crc
