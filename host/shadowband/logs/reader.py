"""Every intact record of a log file, whatever has happened to the rest."""

import re
import stat
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path

import numpy as np

from sbshared import logformat
from sbshared.logformat import MAGIC, SECTOR
from shadowband.errors import ShadowbandError
from shadowband.logs.damage import count_loss
from shadowband.logs.frames import Event, find_frames, records_at
from shadowband.record.description import Description, describe
from shadowband.record.scans import Scans, decode, record_times

MAX_BYTES = 256 << 20
SUFFIX = ".sbl"

_HEADER = re.compile(re.escape(MAGIC) + rb"(\d{1,4}) (\d{1,8}) ([0-9a-f]{8})\n")


@dataclass(frozen=True)
class _Header:
    """The place of both copies, and within it that of the intact ones."""

    start: int
    intact_start: int
    intact_end: int
    end: int
    description: Description


@dataclass(frozen=True)
class Stretch:
    """The scans under one header: where each frame starts in the file, its CRC, its time and
    whether the clock was trusted.
    """

    path: Path
    description: Description
    starts: np.ndarray
    crcs: np.ndarray
    times: np.ndarray
    trusted: np.ndarray


@dataclass
class Log:
    """`stretches` and `runs` have one entry per header that has scans: one, unless files were joined.

    `skipped` counts the records lost, and `skipped_bytes` what is neither intact nor padding.
    `borrowed` is set if the file has no header of its own left.
    """

    path: Path
    data: bytes = field(repr=False)
    descriptions: list[Description] = field(default_factory=list)
    stretches: list[Stretch] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    skipped: int = 0
    skipped_bytes: int = 0
    borrowed: bool = False

    @cached_property
    def runs(self) -> list[Scans]:
        return [decode(s.description, records_at(self.data, s.starts, s.description)) for s in self.stretches]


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


def read_log(path: str | PathLike[str], known: Iterable[Description] = ()) -> Log:
    return parse_log(read_bytes(Path(path)), Path(path), known)


def read_bytes(path: Path, start: int = 0, size: int = MAX_BYTES) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise ShadowbandError(f"{path} is not a regular file. Give {SUFFIX} files or a card's folder.")
        if status.st_size > MAX_BYTES:
            raise ShadowbandError(f"{path} is over {MAX_BYTES >> 20} MB, too large to be a log.")
        with path.open("rb") as file:
            file.seek(start)
            return file.read(min(size, status.st_size))
    except OSError as error:
        raise ShadowbandError(f"Cannot read {path}: {error.strerror}.") from error


def parse_log(data: bytes, path: Path, known: Iterable[Description] = ()) -> Log:
    """If no header is intact, the first of `known` is used that the frames' CRCs show to be the file's."""
    log = Log(path, data)
    try:
        headers = _pair_up(data, find_headers(data, path))
    except ShadowbandError:
        for description in known:
            if len(starts := find_frames(data, 0, len(data), description).starts):
                log.borrowed = True
                _read_stretch(log, description, 0, len(data), starts[0] - starts[0] % SECTOR, len(data))
                return log
        raise
    first = headers[0]
    if first.start >= SECTOR:  # joined to a file that has lost its header
        _read_stretch(log, first.description, 0, first.intact_start, 0, first.start)
    stops = [(header.intact_start, header.start) for header in headers[1:]] + [(len(data), len(data))]
    for header, (stop, body_end) in zip(headers, stops, strict=True):
        _read_stretch(log, header.description, header.intact_end, stop, header.end, body_end)
    return log


def find_headers(data: bytes, path: Path) -> list[tuple[int, int, Description]]:
    """Where each intact copy of a header starts and ends."""
    headers = []
    newest = 0
    for match in _HEADER.finditer(data):
        end = match.end() + int(match[2])
        if data.find(b"\n", match.end(), end) >= 0:  # which also bounds the work that false headers cause
            continue
        text = data[match.end() : end]
        if zlib.crc32(text) != int(match[3], 16):
            continue
        newest = max(newest, int(match[1]))
        if int(match[1]) == logformat.VERSION:
            try:
                headers.append((match.start(), end + 1, describe(text)))
            except (ValueError, RecursionError) as error:
                raise ShadowbandError(f"{path} has a header that this release cannot understand.") from error
    if headers:
        return headers
    if newest > logformat.VERSION:
        raise ShadowbandError(f"{path} is in log format {newest}. Upgrade shadowband to read it.")
    if not data.strip(b"\0"):
        raise ShadowbandError(f"{path} is empty: the logger stopped before it could write to it.")
    if MAGIC in data or MAGIC.startswith(data) or path.suffix.lower() == SUFFIX:
        raise ShadowbandError(
            f"{path} has no intact header: it is cut short, badly damaged or not a log. "
            "Any scans in it can be read if it is beside another log from the same station file."
        )
    raise ShadowbandError(f"{path} is not a shadowband log. Give {SUFFIX} files or a card's folder.")


def _pair_up(data: bytes, copies: list[tuple[int, int, Description]]) -> list[_Header]:
    headers = []
    while copies:
        start, end, description = copies.pop(0)
        size = end - start + (start - end) % SECTOR
        following = data[start + size : start + 2 * size]
        if copies and copies[0][2].station_id == description.station_id and copies[0][0] < end + 2 * SECTOR:
            second, end, _ = copies.pop(0)
            headers.append(_Header(start, start, end, second + size, description))
        elif start < size // 2 or following.startswith(MAGIC[:8]) or data[end - 32 : end] in following:
            headers.append(_Header(start, start, end, start + 2 * size, description))
        else:
            headers.append(_Header(max(start - size, 0), start, end, start + size, description))
    return headers


def _read_stretch(
    log: Log, description: Description, start: int, stop: int, body: int, body_end: int
) -> None:
    """Frames are sought from `start` to `stop`. Damage outside the body is a header's, and loses nothing."""
    frames = find_frames(log.data, start, stop, description)
    starts, crcs = frames.starts[frames.is_scan], frames.crcs[frames.is_scan]
    records = records_at(log.data, starts, description)
    times = record_times(records)
    trusted = records["flags_logger"] & logformat.CLOCK_UNTRUSTED == 0
    lost, lost_bytes = count_loss(log.data, body, body_end, frames, times, description)
    log.descriptions.append(description)
    log.events += frames.events
    log.skipped += lost
    log.skipped_bytes += lost_bytes
    if len(starts):
        log.stretches.append(
            Stretch(log.path, description, starts.astype(np.int32), crcs.astype(np.uint32), times, trusted)
        )
