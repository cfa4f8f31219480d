"""Lines on the serial link: `$text*CRC32`, in printable ASCII. docs/link.md lists the messages."""

from binascii import crc32

from sbshared.native import const

VERSION = const(1)
MAX_REQUEST = const(160)  # bytes in a line to the board
MAX_READ = const(1536)  # bytes of a file in one reply
MAX_SUM = const(8192)  # bytes of a file in one checksum


def encode(text: str) -> bytes:
    body = text.encode()
    return b"$" + body + ("*%08x\r\n" % crc32(body)).encode()


def decode(line: bytes) -> "str | None":
    """The text of an intact line, else None. Anything before the last `$` is noise and is ignored."""
    line = line.strip()
    start = line.rfind(b"$")
    body = line[start + 1 : -9]
    if start < 0 or line[-9:] != ("*%08x" % crc32(body)).encode() or not printable(body):
        return None
    return body.decode()


def printable(data: bytes) -> bool:
    return bool(data) and min(data) >= 0x20 and max(data) < 0x7F


def clean(text: str) -> str:
    """Free text made fit to stand in a line."""
    return "".join(c if " " <= c <= "~" and c != "$" else " " for c in text)
