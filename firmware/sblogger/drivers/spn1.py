"""A stock Delta-T SPN1 on a UART. Only R and S are ever sent: other letters lead to its TEST mode."""

import time

from sbshared.native import TYPE_CHECKING, Generator, const

if TYPE_CHECKING:
    from machine import UART

BAUD = const(9600)

_AWAKE = b"\xaf"
_POLL_MS = const(10)
_TIMEOUT_MS = const(300)
_LONGEST_REPLY = const(32)


def read(uart: "UART") -> "Generator[int, None, tuple[int, int, int]]":
    """Total and diffuse in mW/m², and 1 for sunshine. The board must stay awake meanwhile."""
    uart.read(uart.any())  # a late answer to an earlier question
    yield from _ask(uart, b"R", _AWAKE)
    reply = (yield from _ask(uart, b"S", b"\r")).lstrip(_AWAKE)
    fields = reply[1:].split(b",")
    if reply[:1] != b"S" or len(fields) != 3 or fields[2] not in (b"0", b"1"):
        raise _garbled()
    return _milliwatts(fields[0]), _milliwatts(fields[1]), int(fields[2] == b"1")


def _ask(uart: "UART", command: bytes, ending: bytes) -> "Generator[int, None, bytes]":
    """What comes before `ending`. The time is checked after reading: a band move may have delayed us."""
    uart.write(command)
    sent = time.ticks_ms()
    reply = b""
    while True:
        yield _POLL_MS
        reply += uart.read(_LONGEST_REPLY) or b""
        if ending in reply:
            return reply[: reply.index(ending)]
        if len(reply) > _LONGEST_REPLY or time.ticks_diff(time.ticks_ms(), sent) > _TIMEOUT_MS:
            raise _garbled() if reply else OSError("SPN1 does not answer; check its power and cable")


def _milliwatts(field: bytes) -> int:
    """The reply has no checksum, so a field must be exactly as wide as tttt.t: a lost digit would pass."""
    digits = field[:4].lstrip(b" ") + field[5:]
    if len(field) != 6 or field[4] != 0x2E or not (digits[1:] if digits[0] == 0x2D else digits).isdigit():
        raise _garbled()
    return 100 * int(digits.decode())


def _garbled() -> OSError:
    return OSError("SPN1 gives a garbled answer; check its cable and the level shifter")
