"""The logger's files, seen through the link."""

import zlib
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from sbshared import link, logformat
from shadowband.device.link.client import Link, LinkError, Refused
from shadowband.logs.reader import MAX_BYTES, find_headers
from shadowband.record.description import Description

_SMALLEST_READ = 64
_FIRST_READ = 256
_CLEAN_TO_DOUBLE = 4
_MAX_HEADER = 1 << 20
_MAX_FILES = 65536  # more than a FAT folder holds


@dataclass(frozen=True)
class RemoteFile:
    place: str
    name: str
    size: int

    @property
    def path(self) -> str:
        return f"{self.place}/{self.name}"


@dataclass(frozen=True)
class Header:
    """`data` is what each of this logger's files starts with."""

    data: bytes
    description: Description


def list_files(logger: Link, place: str) -> list[RemoteFile]:
    """The logs on the "card" or in "flash", by name."""
    found: list[RemoteFile] = []
    while page := logger.request(command := f"list {place} {len(found)}"):
        for word in page.split():
            name, _, size = word.partition(":")
            if not (link.is_log_name(name) and size.isdigit() and len(size) < 12) or len(found) > _MAX_FILES:
                raise logger.nonsense(command, page)
            found.append(RemoteFile(place, name, int(size)))
    return sorted(set(found), key=lambda file: file.name)


def read(logger: Link, path: str, start: int, end: int) -> Iterator[bytes]:
    """The bytes in order, in pieces that are as long as the line's quality allows."""
    if end > MAX_BYTES:
        raise Refused(f"read {path}", f"it is over {MAX_BYTES >> 20} MB, too large to be a log")
    asked: deque[tuple[str, int]] = deque()

    def commands() -> Iterator[str]:
        at, size, clean, repeats = start, _FIRST_READ, 0, logger.repeats
        while at < end:
            length = min(size - at % size, end - at)
            asked.append((f"read {path} {at} {length}", length))
            yield asked[-1][0]
            at += length
            clean = clean + 1 if logger.repeats == repeats else 0
            repeats = logger.repeats
            if not clean:
                size = max(size // 2, _SMALLEST_READ)
            elif clean % _CLEAN_TO_DOUBLE == 0:
                size = min(2 * size, link.MAX_READ)

    for reply in logger.requests(commands()):
        command, length = asked.popleft()
        try:
            data = link.unpack(reply)
        except ValueError as error:
            raise logger.nonsense(command, reply) from error
        if len(data) != length:
            raise Refused(command, "the file is not as long as was listed")
        yield data


def holds(logger: Link, path: str, data: bytes, start: int, end: int) -> bool:
    """Whether the logger's file has `data[start:end]` at that place."""
    spans = [(at, min(link.MAX_SUM, end - at)) for at in range(start, end, link.MAX_SUM)]
    replies = logger.requests(f"sum {path} {at} {length}" for at, length in spans)
    return all(
        reply == f"{zlib.crc32(data[at : at + length]):08x}"
        for (at, length), reply in zip(spans, replies, strict=True)
    )


def read_header(logger: Link) -> Header:
    """Only the first of its two copies crosses the link."""
    start = b"".join(read(logger, "header", 0, _SMALLEST_READ))
    words = start.partition(b"\n")[0].split()
    if not (start.startswith(logformat.MAGIC) and len(words) == 4 and words[2].isdigit()):
        raise LinkError(f"The logger on {logger.port} has a damaged station description. Flash it again.")
    end = start.index(b"\n") + 1 + min(int(words[2]), _MAX_HEADER)
    data = start + b"".join(read(logger, "header", len(start), end))
    description = find_headers(data, Path("The logger's description"))[0][2]
    return Header(logformat.header(data[start.index(b"\n") + 1 :]), description)
