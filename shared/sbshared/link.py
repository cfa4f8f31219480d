"""Lines on the serial link: `$text*CRC32`, in printable ASCII. docs/link.md lists the messages."""

from binascii import a2b_base64, b2a_base64, crc32

from sbshared.native import const

VERSION = const(1)
MAX_REQUEST = const(160)  # bytes in a line to the board
MAX_READ = const(2048)  # bytes of a file in one reply
MAX_SUM = const(8192)  # bytes of a file in one checksum

# The errors that a program may act on. All others are free text.
NO_CARD = "no card"
NO_FILE = "no such file"
NO_SCAN = "no scan yet"

_SECTOR = const(512)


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


def is_log_name(name: str) -> bool:
    """Whether the logger could have given a file this name. No such name leads out of a folder."""
    return 4 < len(name) <= 32 and name.endswith(".sbl") and not name[:-4].strip("0123456789abcdef-")


def pack(data: bytes) -> str:
    """Words of base64, and `~N` for the N zeros that pad a sector."""
    words = []
    for at in range(0, len(data), _SECTOR):
        sector = data[at : at + _SECTOR]
        filled = sector.rstrip(b"\0")
        if filled:
            words.append(b2a_base64(filled).decode().strip())
        if len(filled) < len(sector):
            words.append("~%d" % (len(sector) - len(filled)))
    return " ".join(words)


def unpack(text: str) -> bytes:
    """The inverse of `pack`. Raises ValueError."""
    data = b""
    for word in text.split():
        data += bytes(min(int(word[1:]), MAX_READ + 1)) if word[0] == "~" else a2b_base64(word)
        if len(data) > MAX_READ:
            raise ValueError("more data than one reply holds")
    return data
