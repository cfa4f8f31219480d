"""An SDHC card in SPI mode (SD Physical Layer Simplified Specification, chapter 7)."""

from ..world import World

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..port.storage import Socket

FAULTS = {
    "card-missing": (None, "The card is not there, or is pulled"),
    "card-busy": (None, "The card never finishes a write"),
    "card-rejects": (None, "The card refuses every block written to it"),
    "card-holds-low": (None, "Once powered, the card holds its output low until it has had CMD0"),
    "card-slow": (None, "The card takes 1.8 s to start, and now and then 0.25 s to read or 2.5 s to write"),
    "card-misreads": (None, "Blocks that hold records are read wrongly, with a bad or a good CRC in turn"),
    "card-changed": (None, "The card is taken out, and an empty one goes in at once or at the end"),
}

_IDLE = 0x01
_ILLEGAL = 0x04
_BAD_CRC = 0x08
_BAD_PARAMETER = 0x40
_START_US = 60000
_PROGRAM_US = 1500
_HOUSEKEEPING_US = 180000  # what every 500th write takes
_SLOW_START_US = 1800000
_SLOW_READ_US = 250000
_SLOW_WRITE_US = 2500000
_SLOW_EVERY = 100


def _crc_table(polynomial: int) -> "list[int]":
    table = []
    for byte in range(256):
        crc = byte << 8
        for _ in range(8):
            crc = (crc << 1 ^ (polynomial if crc & 0x8000 else 0)) & 0xFFFF
        table.append(crc)
    return table


_CRC16 = _crc_table(0x1021)
_CRC7 = _crc_table(0x09 << 9)  # in the top seven of the 16 bits


def _crc(data: bytes, table: "list[int]" = _CRC16) -> bytes:
    crc = 0
    for byte in data.lstrip(b"\0"):
        crc = (crc << 8 & 0xFF00) ^ table[crc >> 8 ^ byte]
    return crc.to_bytes(2, "big")


class SDCard:
    spi_mode = 0

    def __init__(self, world: World, image: "Socket") -> None:
        self._world = world
        self._image = image
        world.on_power_loss.append(self._reset)
        world.watch("card-busy", self._finish_write)
        world.watch("card-missing", lambda started: self._reset())
        self._taken_out = 0
        for fault in world.spec["faults"]:
            if fault["name"] == "card-changed":
                world.at(fault["start_us"], self._take_out)
                world.at(fault["end_us"] or fault["start_us"], self._put_in)
        self._reset()

    def select(self, active: bool) -> None:
        self._incoming = self._outgoing = b""
        self._delayed = b""  # a data packet that is ready at `_found_us`
        self._write_to: int | None = None

    def transfer(self, data: bytes) -> bytes:
        world = self._world
        count = len(data)
        if self._taken_out or "card-missing" in world.faults:
            return b"\xff" * count
        if self._delayed and world.us >= self._found_us:
            self._outgoing += self._delayed
            self._delayed = b""
        if self._outgoing:
            reply = self._outgoing[:count]
            self._outgoing = self._outgoing[count:]
            return reply if len(reply) == count else reply + self.transfer(data[len(reply) :])
        if world.us < self._busy_until_us or (self._written and "card-busy" in world.faults):
            return bytes(count)
        self._incoming = (self._incoming + data).lstrip(b"\xff")
        if self._write_to is not None:
            if len(self._incoming) >= 515:
                self._store(self._write_to, self._incoming)
        elif len(self._incoming) >= 6:
            reply = self._command(self._incoming[:6])
            self._outgoing = reply and b"\xff" + reply
            self._incoming = b""
        low = not self._spi_mode and "card-holds-low" in world.faults
        return bytes(count) if low else b"\xff" * count

    def _take_out(self) -> None:
        self._taken_out += 1
        self._image.change()

    def _put_in(self) -> None:
        self._taken_out -= 1
        self._reset()

    def _is_slow(self, counter: str) -> bool:
        return "card-slow" in self._world.faults and self._world.count(counter) % _SLOW_EVERY == 3

    def _reset(self) -> None:
        self.top_hz = 400000
        self._spi_mode = self._check_crc = self._application = self._written = False
        self._state = _IDLE
        self._starting_us: int | None = None
        self._busy_until_us = self._found_us = 0
        self._unstored: tuple | None = None
        self.select(False)

    def _finish_write(self, stuck: object) -> None:
        if self._unstored and not stuck:
            self._image.write(*self._unstored)
            self._unstored = None

    def _command(self, frame: bytes) -> bytes:
        index = frame[0] & 0x3F
        argument = int.from_bytes(frame[1:5], "big")
        application, self._application = self._application, False
        intact = frame[5] == _crc(frame[:5], _CRC7)[0] | 1
        if index == 0 and intact:
            self._reset()
            self._spi_mode = True
        if not self._spi_mode or frame[0] >> 6 != 1:
            return b""
        if not intact and (self._check_crc or index in (0, 8)):
            return bytes((self._state | _BAD_CRC,))
        extra = b""
        if index == 8:
            extra = b"\x00\x00" + frame[3:5]
        elif index == 55:
            self._application = True
        elif index == 41 and application:
            self._start(argument)
        elif index == 58:
            extra = b"\x00\xff\x80\x00" if self._state else b"\xc0\xff\x80\x00"
        elif index == 59:
            self._check_crc = bool(argument & 1)
        elif index != 0:
            return bytes((_IDLE | _ILLEGAL,)) if self._state else self._transfer_command(index, argument)
        return bytes((self._state,)) + extra

    def _start(self, argument: int) -> None:
        """A high-capacity card stays idle for a host that does not say it supports one."""
        if self._starting_us is None:
            self._starting_us = self._world.us
        start_us = _SLOW_START_US if "card-slow" in self._world.faults else _START_US
        if argument >> 30 & 1 and self._world.us >= self._starting_us + start_us:
            self._state = 0
            self.top_hz = 25000000

    def _transfer_command(self, index: int, argument: int) -> bytes:
        if index in (17, 24) and argument >= self._image.blocks:
            return bytes((_BAD_PARAMETER,))
        if index == 24:
            self._write_to = argument
        if index in (13, 16, 24):
            return b"\x00\x00" if index == 13 else b"\x00"
        if index == 9:
            size = (self._image.blocks // 1024 - 1).to_bytes(3, "big")
            data = b"\x40\x0e\x00\x32\x5b\x59\x00" + size + b"\x7f\x80\x0a\x40\x00\x01"
        elif index == 17:
            data = self._image.read(512 * argument, 512)
            self._world.spend("card", _PROGRAM_US)
            if "card-misreads" in self._world.faults and b"\xa5\x5aS" in data:
                wrong = data.replace(b"\xa5\x5aS", b"\xa5\x5aR")
                return b"\x00\xff\xfe" + wrong + _crc(data if self._world.count("misreads") % 2 else wrong)
            if self._is_slow("slow_card_reads"):
                self._found_us = self._world.us + _SLOW_READ_US
                self._delayed = b"\xfe" + data + _crc(data)
                return b"\x00"
        else:
            return bytes((_ILLEGAL,))
        return b"\x00\xff\xfe" + data + _crc(data)

    def _store(self, block: int, packet: bytes) -> None:
        world = self._world
        self.select(True)
        data = packet[1:513]
        if packet[0] != 0xFE or (self._check_crc and packet[513:515] != _crc(data)):
            self._outgoing = b"\xeb"
        elif "card-rejects" in world.faults:
            self._outgoing = b"\xed"
        elif world.write_is_cut():
            self._image.write(512 * block, data[:256])
            world.halt("power")
        else:
            self._unstored = (512 * block, data)
            self._finish_write("card-busy" in world.faults)
            self._written = True
            duration_us = _PROGRAM_US if world.count("card_writes") % 500 else _HOUSEKEEPING_US
            if self._is_slow("slow_card_writes"):
                duration_us = _SLOW_WRITE_US
            self._busy_until_us = world.us + duration_us
            world.spend("card", duration_us)
            self._outgoing = b"\xe5"
