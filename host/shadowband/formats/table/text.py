"""From bytes to lines of text, whatever the encoding and the line ends."""

import codecs
import io
import re
from collections.abc import Iterator
from pathlib import Path

from sbshared.logformat import MAGIC
from shadowband.errors import ShadowbandError

MAX_BYTES = 4 * 1024**3
MAX_LINES = 40_000_000
MAX_LINE_CHARACTERS = 1_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a spreadsheet or a zip archive. Save the table as CSV",
    (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"): "a netCDF file. Give a CSV, TSV or TOA5 table",
    (b"\x1f\x8b", b"\xfd7zXZ"): "compressed. Unpack it first",
    (b'"TOB1"', b'"TOB2"', b'"TOB3"'): "a binary Campbell file. Convert it to TOA5",
    (MAGIC,): "a log, not a table. `shadowband export` reads it, and with --station recomputes it",
}
_UNDECODED = re.compile("[\udc80-\udcff]")
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}


def read_lines(path: Path, encoding: str | None, notices: list[str]) -> Iterator[str]:
    """Yield each line with a final line feed."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise _too_large(path)
        with path.open("rb") as stream:
            codec = _choose_codec(path, stream.peek(4096)[:4096], encoding)
            errors = "surrogateescape" if codec == "utf-8" and encoding is None else "strict"
            with io.TextIOWrapper(stream, codec, errors) as text:
                yield from _checked_lines(path, text, notices)
    except OSError as error:
        raise ShadowbandError(f"Cannot read {path}: {error.strerror or error}.") from error
    except UnicodeError as error:
        raise ShadowbandError(
            f"{path} is not valid {codec} text. Name its encoding with --encoding, or save it as UTF-8."
        ) from error


def _choose_codec(path: Path, start: bytes, encoding: str | None) -> str:
    for signatures, kind in _NOT_TEXT.items():
        if start.startswith(signatures):
            raise ShadowbandError(f"{path} is {kind}.")
    for mark, codec in _MARKS:
        if start.startswith(mark):
            return codec
    if encoding is not None:
        try:
            "".encode(encoding)
        except (LookupError, UnicodeError) as error:
            raise ShadowbandError(f"Unknown encoding {encoding!r}. Try cp1252, cp1251 or cp932.") from error
        return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > max(4, len(start) / 50):
        raise ShadowbandError(f"{path} holds binary data. Give a CSV, TSV or TOA5 table.")
    return "utf-8"


def _checked_lines(path: Path, text: io.TextIOWrapper, notices: list[str]) -> Iterator[str]:
    number = size = 0
    guessed = False
    while line := text.readline(MAX_LINE_CHARACTERS):
        number += 1
        size += len(line)
        if size > MAX_BYTES or number > MAX_LINES:
            raise _too_large(path)
        if line[-1] != "\n":
            if len(line) == MAX_LINE_CHARACTERS:
                raise ShadowbandError(
                    f"{path}, line {number} is over the limit of {MAX_LINE_CHARACTERS:,} characters. "
                    "Check that the file is a table with one row a line."
                )
            line += "\n"
        if not line.isascii():
            if _UNDECODED.search(line):
                line = line.translate(_WINDOWS_1252)
                if not guessed:
                    guessed = True
                    notices.append(
                        f"{path}, line {number} is not UTF-8 and was read in the Windows code page cp1252. "
                        "If text looks wrong, name the encoding with --encoding."
                    )
            line = line.lstrip("\ufeff")
        # A space, not nothing: the digits on either side of a hole must not join into one number.
        yield line.replace("\0", " ")


def _too_large(path: Path) -> ShadowbandError:
    return ShadowbandError(
        f"{path} is over the limit of {MAX_BYTES // 1024**3} GiB or {MAX_LINES:,} lines. Split it by date."
    )
