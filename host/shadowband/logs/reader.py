"""Every intact record of a log file, whatever has happened to the rest."""

import re
import struct
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np

from sbshared import logformat
from sbshared.logformat import CRC_SIZE, EVENT, MAGIC, MAX_EVENT_TEXT, PREFIX_SIZE, SCAN, SYNC
from shadowband.errors import ShadowbandError
from shadowband.logs.description import Description, describe
from shadowband.logs.scans import EPOCH, Scans, decode, record_type

MAX_BYTES = 256 << 20
SUFFIX = ".sbl"

_HEADER = re.compile(re.escape(MAGIC) + rb"(\d{1,4}) (\d{1,8}) ([0-9a-f]{8})\n")
_STAMP = struct.Struct("<ii")


@dataclass(frozen=True)
class Event:
    time: np.datetime64
    text: str


@dataclass
class Log:
    """`runs` has one entry per station description that has scans: one, unless files were joined.

    `skipped` estimates the records lost, from the `skipped_bytes` that belong to no intact one.
    """

    path: Path
    runs: list[Scans] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    skipped: int = 0
    skipped_bytes: int = 0


def log_files(paths: Iterable[str | PathLike[str]]) -> list[Path]:
    """The given files, and the logs anywhere under the given folders, each once."""
    found: dict[Path, Path] = {}
    for path in map(Path, paths):
        files = [path]
        if path.is_dir():
            # Hidden names are the resource forks and waste baskets that PCs leave on a card.
            files = sorted(
                file
                for file in path.rglob("*")
                if file.suffix.lower() == SUFFIX
                and not any(part.startswith((".", "$")) for part in file.relative_to(path).parts)
            )
            if not files:
                raise ShadowbandError(f"{path} holds no {SUFFIX} log files. Give a card or its log folder.")
        for file in files:
            found.setdefault(file.resolve(), file)
    return list(found.values())


def read_log(path: str | PathLike[str]) -> Log:
    path = Path(path)
    try:
        if path.stat().st_size > MAX_BYTES:
            raise ShadowbandError(f"{path} is over {MAX_BYTES >> 20} MB, too large to be a log.")
        with path.open("rb") as file:
            return parse_log(file.read(MAX_BYTES), path)
    except OSError as error:
        raise ShadowbandError(f"Cannot read {path}: {error.strerror}.") from error


def parse_log(data: bytes, path: Path) -> Log:
    headers = find_headers(data, path)
    log = Log(path)
    ends = [start for start, _, _ in headers[1:]] + [len(data)]
    for index, ((_, start, description), end) in enumerate(zip(headers, ends, strict=True)):
        if end - start >= logformat.SECTOR or index == len(headers) - 1:
            _read_frames(data[start:end], description, log)
    return log


def find_headers(data: bytes, path: Path) -> list[tuple[int, int, Description]]:
    """Where each intact copy of a header starts and ends."""
    headers = []
    newest = 0
    for match in _HEADER.finditer(data):
        text = data[match.end() : match.end() + int(match[2])]
        if zlib.crc32(text) != int(match[3], 16):
            continue
        newest = max(newest, int(match[1]))
        if int(match[1]) == logformat.VERSION:
            try:
                headers.append((match.start(), match.end() + len(text) + 1, describe(text)))
            except (ValueError, RecursionError) as error:
                raise ShadowbandError(f"{path} has a header that this release cannot understand.") from error
    if headers:
        return headers
    if newest > logformat.VERSION:
        raise ShadowbandError(f"{path} is in log format {newest}. Upgrade shadowband to read it.")
    if not data:
        raise ShadowbandError(f"{path} is empty: the logger stopped before it could write to it.")
    if MAGIC in data or MAGIC.startswith(data):
        raise ShadowbandError(f"{path} has no intact header: it is cut short or badly damaged.")
    raise ShadowbandError(f"{path} is not a shadowband log. Give {SUFFIX} files or a card's folder.")


def _read_frames(data: bytes, description: Description, log: Log) -> None:
    layout = record_type(description)
    payloads = []
    good_until = 0
    at = data.find(SYNC)
    while at >= 0:
        body = at + PREFIX_SIZE
        size = int.from_bytes(data[at + 3 : body], "little")
        kind = data[at + 2] if body <= len(data) else 0
        end = body + size
        plausible = size == layout.itemsize if kind == SCAN else 8 <= size <= 8 + MAX_EVENT_TEXT
        if not plausible or data[end : end + CRC_SIZE] != _crc(data[at:end], description):
            at = data.find(SYNC, at + 1)
            continue
        if kind == SCAN:
            payloads.append(data[body:end])
        elif kind == EVENT:
            day, second = _STAMP.unpack_from(data, body)
            log.events.append(
                Event(EPOCH + (day * 86400 + second), data[body + 8 : end].decode(errors="replace"))
            )
        if at > good_until:
            _count_damage(data[good_until:at], layout.itemsize, log)
        good_until = end + CRC_SIZE
        at = data.find(SYNC, good_until)
    _count_damage(data[good_until:], layout.itemsize, log)
    if payloads:
        log.runs.append(decode(description, np.frombuffer(b"".join(payloads), layout)))


def _crc(frame: bytes, description: Description) -> bytes:
    return zlib.crc32(frame, description.station_id).to_bytes(CRC_SIZE, "little")


def _count_damage(gap: bytes, record_size: int, log: Log) -> None:
    """Zeros are padding. What is left of a damaged header copy is no record."""
    gap = gap.strip(b"\0")
    if gap and not (b'"fields":[' in gap or b'"flags":[' in gap or gap.startswith(MAGIC)):
        log.skipped_bytes += len(gap)
        log.skipped += max(round(len(gap) / (PREFIX_SIZE + record_size + CRC_SIZE)), 1)
