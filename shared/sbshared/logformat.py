"""The bytes of a log file. docs/log-format.md describes them."""

import struct
from binascii import crc32

from sbshared.fixed import MISSING
from sbshared.native import const, kernel, ptr8, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

VERSION = const(1)
MAGIC = b"#SHADOWBAND-LOG "
SECTOR = const(512)

SYNC = b"\xa5\x5a"
SCAN = const(0x53)
EVENT = const(0x45)
PREFIX_SIZE = const(5)  # sync, kind, payload length
CRC_SIZE = const(4)
MAX_EVENT_TEXT = const(1000)
MISSING_16 = const(-0x8000)

# Every scan starts with these values; each instrument's flag word and fields follow.
DAY = const(0)
SECOND = const(1)
FLAGS = const(2)
ZENITH = const(3)
AZIMUTH = const(4)

# Bits of the logger's own flag word.
CLOCK_UNTRUSTED = const(1 << 0)
CARD_FAULT = const(1 << 1)
CARD_FULL = const(1 << 2)
LOG_FULL = const(1 << 3)
LATE = const(1 << 4)


def header(description: bytes) -> bytes:
    """What every file starts with: two copies of the description, so that one bad byte cannot orphan it."""
    copy = MAGIC + ("%d %d %08x\n" % (VERSION, len(description), crc32(description))).encode()
    copy += description + b"\n"
    return (copy + bytes(-len(copy) % SECTOR)) * 2


def scan_frame(values: "array[int]", widths: bytes, station_id: int) -> bytearray:
    """`widths` gives each value's size in bytes, 2 or 4. `station_id` is the description's CRC-32."""
    frame = bytearray(PREFIX_SIZE + sum(widths) + CRC_SIZE)
    _pack(frame, values, widths, len(widths))
    return _seal(frame, SCAN, station_id)


def event_frame(day: int, second: int, text: str, station_id: int) -> bytearray:
    payload = struct.pack("<ii", day, second) + text.encode()[:MAX_EVENT_TEXT]
    return _seal(bytearray(bytes(PREFIX_SIZE) + payload + bytes(CRC_SIZE)), EVENT, station_id)


def _seal(frame: bytearray, kind: int, station_id: int) -> bytearray:
    end = len(frame) - CRC_SIZE
    struct.pack_into("<2sBH", frame, 0, SYNC, kind, end - PREFIX_SIZE)
    # Seeding the CRC ties the frame to its header: no other station's constants can be applied to it.
    struct.pack_into("<I", frame, end, crc32(memoryview(frame)[:end], station_id))
    return frame


@kernel
def _pack(frame: ptr8, values: ptr32, widths: ptr8, count: int) -> None:
    missing = int(MISSING)
    at = PREFIX_SIZE
    index = 0
    while index < count:
        value = values[index]
        width = widths[index]
        if width == 2 and (value == missing or value > 0x7FFF or value < MISSING_16):
            value = MISSING_16
        while width:
            frame[at] = value & 0xFF
            value >>= 8
            at += 1
            width -= 1
        index += 1
