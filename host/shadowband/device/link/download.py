"""Keeping a folder up to date with a logger's files, without ever losing what the folder holds.

A log only grows, so a local copy is either the start of the logger's file, and is extended, or a
different file of the same name, and is left alone.
"""

import itertools
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from sbshared import link, logformat
from shadowband.device.link import files
from shadowband.device.link.client import Link, LinkError, Refused
from shadowband.device.link.files import RemoteFile
from shadowband.errors import ShadowbandError
from shadowband.logs.reader import MAX_BYTES, SUFFIX, parse_log

_PART = ".part"
_PROBE = 2048
_RETRY_S = 0.25


@dataclass
class Tally:
    """`done` of the logger's `total` bytes are in the folder, and `fetched` came over the link."""

    total: int = 0
    done: int = 0
    fetched: int = 0
    current: str = ""
    updated: list[Path] = field(default_factory=list)
    unchanged: int = 0
    failed: list[str] = field(default_factory=list)


@dataclass
class Download:
    """`verify` compares every byte of the copies already in the folder, not only their two ends."""

    folder: Path
    notice: Callable[[str], None]
    report: Callable[[Tally], None]
    since: date | None = None
    verify: bool = False
    tally: Tally = field(default_factory=Tally)
    _finished: dict[str, int] = field(default_factory=dict)
    _said: set[str] = field(default_factory=set)

    def run(self, connect: Callable[[], Link], wait_s: float) -> None:
        """Once the logger has answered, a lost link is tried again until `wait_s` pass with no progress."""
        deadline = None
        while True:
            before = (self.tally.fetched, len(self._finished))
            try:
                with connect() as logger:
                    logger.status()
                    if deadline is None:
                        deadline = time.monotonic() + wait_s
                    return self._session(logger)
            except LinkError as error:
                if deadline is None or isinstance(error, Refused):
                    raise
                if before != (self.tally.fetched, len(self._finished)):
                    deadline = time.monotonic() + wait_s
                    self.notice(f"{error} Trying again for {wait_s:g} s.")
                if time.monotonic() >= deadline:
                    raise LinkError(f"{error} Run the same command again to carry on from here.") from error
                time.sleep(_RETRY_S)

    def _session(self, logger: Link) -> None:
        """Listing again at the end finds what has moved from flash to the card meanwhile."""
        self.folder.mkdir(parents=True, exist_ok=True)
        while wanted := [file for file in self._listing(logger) if file.path not in self._finished]:
            self.tally.total = sum(self._finished.values()) + sum(file.size for file in wanted)
            for file in wanted:
                self.tally.current = file.name
                self._advance(0)
                try:
                    self._update(logger, file)
                except Refused as error:
                    if error.reason == link.NO_FILE:
                        self.notice(f"The logger moved or deleted {file.path} meanwhile.")
                    else:
                        self.tally.failed.append(f"{file.path}: {error.reason}")
                self._advance(file.size)
                self._finished[file.path] = file.size

    def _listing(self, logger: Link) -> list[RemoteFile]:
        found = files.list_files(logger, "flash")
        try:
            found += files.list_files(logger, "card")
        except Refused as error:
            if error.reason == link.NO_CARD:
                self._say_once("The logger has no working card, so only its internal flash is read.")
            elif (failure := f"the card: {error.reason}") not in self.tally.failed:
                self.tally.failed.append(failure)
        first = f"{self.since:%Y%m%d}" if self.since else ""
        return [file for file in found if file.size and file.name >= first]

    def _update(self, logger: Link, file: RemoteFile) -> None:
        target, known = self._find_copy(logger, file)
        part = _part_of(target)
        if len(known) == file.size and not part.exists():
            self.tally.unchanged += 1
            return
        if target.name != file.name and not known:
            self._say_once(
                f"{self.folder / file.name} differs from the logger's file of that name. "
                f"It is kept, and the logger's is saved as {target.name}."
            )
        data = bytearray(known)
        try:
            self._extend(logger, file, data, part)
            self._verify(logger, file, bytes(data), target)
        except Refused as error:
            moved_to_card = error.reason == link.NO_FILE and file.place == "flash"
            if moved_to_card or len(data) == len(_content(target) or b""):
                part.unlink()
            if error.reason != link.NO_FILE or not part.exists():
                raise
            self.notice(f"The logger deleted {file.path} meanwhile. {target} holds its first part.")
        part.replace(target)
        self.tally.updated.append(target)

    def _extend(self, logger: Link, file: RemoteFile, data: bytearray, part: Path) -> None:
        with part.open("r+b" if part.exists() else "xb") as output:
            output.write(data)
            for piece in files.read(logger, file.path, len(data), file.size):
                output.write(piece)
                data += piece
                self.tally.fetched += len(piece)
                self._advance(len(data))
            output.flush()
            os.fsync(output.fileno())

    def _verify(self, logger: Link, file: RemoteFile, data: bytes, target: Path) -> None:
        """Each record carries the checksum it was logged with. Where one fails, the logger's copy decides."""
        damaged = _damaged(data)
        if not _starts_with(logger, file, data, thorough=damaged or self.verify):
            raise Refused(f"sum {file.path}", "it does not read the same twice; the card may be failing")
        if damaged:
            self.notice(f"{target} is a true copy of a damaged file. `export` reads its intact records.")

    def _find_copy(self, logger: Link, file: RemoteFile) -> tuple[Path, bytes]:
        """The first of NAME.sbl, NAME.2.sbl, ... that is free or starts the file, and what it holds."""
        stem = file.name.removesuffix(SUFFIX)
        for number in itertools.count(1):
            target = self.folder / (file.name if number == 1 else f"{stem}.{number}{SUFFIX}")
            whole, partial = _content(target), _content(_part_of(target))
            if whole is None or partial is None:
                continue
            shorter, known = sorted((whole, partial), key=len)
            if known.startswith(shorter) and len(known) <= file.size:
                thorough = self.verify or bool(partial) or _damaged(known)
                if _starts_with(logger, file, known, thorough):
                    break
        return target, known

    def _advance(self, of_current: int) -> None:
        self.tally.done = sum(self._finished.values()) + of_current
        self.report(self.tally)

    def _say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self.notice(message)


def _part_of(target: Path) -> Path:
    return target.with_name(target.name + _PART)


def _content(path: Path) -> bytes | None:
    """Empty if the name is free, and None if it is taken by something that cannot be a log."""
    if not os.path.lexists(path):
        return b""
    if path.is_symlink() or not path.is_file() or path.stat().st_size > MAX_BYTES:
        return None
    return path.read_bytes()


def _starts_with(logger: Link, file: RemoteFile, data: bytes, thorough: bool) -> bool:
    """The first sector names the station, and the last records tell apart two loggers of one station."""
    filled = len(data.rstrip(b"\0"))
    spans = [(0, len(data))] if thorough else [(0, logformat.SECTOR), (filled - _PROBE, filled + _PROBE)]
    return all(files.holds(logger, file.path, data, max(a, 0), min(b, len(data))) for a, b in spans)


def _damaged(data: bytes) -> bool:
    try:
        return parse_log(data, Path()).skipped_bytes > 0
    except ShadowbandError:
        return True
