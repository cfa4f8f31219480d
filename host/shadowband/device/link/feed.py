"""Everything a logger has to tell, as it happens."""

import math
import time
from array import array
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from sbshared import link, logformat
from sbshared.fixed import MISSING
from shadowband.device.link.client import PATIENCE_S, Link, LinkError, Refused
from shadowband.device.link.files import Header, read_header
from shadowband.logs.reader import Event
from shadowband.record.description import Description
from shadowband.record.scans import Scans, decode, record_type

_POLL_S = 15.0  # with no scan for so long, ask
_SHORTEST_POLL_S = 2.0
_RETRY_S = 0.5
_TEST_SCAN_LOOK_S = 2.0


@dataclass(frozen=True)
class Scan:
    """`frame` is the record as the log holds it, and `scans` its one row."""

    frame: bytes
    scans: Scans


@dataclass(frozen=True)
class Health:
    port: str
    status: dict[str, Any]
    clock_error_s: float


@dataclass(frozen=True)
class Lost:
    reason: str


News = Header | Health | Scan | Event | Lost


def follow(connect: Callable[[], Link], waiting: Callable[[], object]) -> Generator[News, None, None]:
    """Never ends but by an exception from `waiting`. Only a first connection that fails is an error."""
    feed = Feed()
    lost = False
    while True:
        try:
            with connect() as logger:
                logger.waiting = waiting
                for news in feed.news(logger):
                    lost = False
                    yield news
        except LinkError as error:
            if feed.header is None:
                raise
            if not lost:
                yield Lost(str(error))
            lost = True
        waiting()
        time.sleep(_RETRY_S)


class Feed:
    """A Header comes before the first Scan that it describes, and no Scan comes twice."""

    def __init__(self) -> None:
        self.header: Header | None = None
        self._last = ""

    def news(self, logger: Link) -> Iterator[News]:
        polled_at = -math.inf
        heard = False
        while True:
            # Just after it has spoken, the logger is awake and has its longest gap ahead.
            if time.monotonic() >= polled_at + (_SHORTEST_POLL_S if heard else _POLL_S):
                yield from self._poll(logger)
                polled_at = time.monotonic()
            line = logger.listen(0.1)
            heard = bool(line)
            if line:
                yield from self._heard(logger, line)

    def _poll(self, logger: Link) -> Iterator[News]:
        """Asking for the last scan makes up for one that was garbled, or sent while we were away."""
        status = logger.status()
        yield from self._describe(logger, status["station"])
        yield Health(logger.port, status, logger.read_clock().error_s)
        try:
            last = logger.request("last")
        except Refused as error:
            if error.reason != link.NO_SCAN:
                raise
            return
        lines = list(iter(lambda: logger.listen(0), None))
        for line in lines if any(line.startswith("scan") for line in lines) else [f"scan {last}", *lines]:
            yield from self._heard(logger, line)

    def _describe(self, logger: Link, station: str) -> Iterator[Header]:
        if self.header is None or station != f"{self.header.description.station_id:08x}":
            self.header = read_header(logger)
            yield self.header

    def _heard(self, logger: Link, line: str) -> Iterator[News]:
        kind, _, text = line.partition(" ")
        first, _, rest = text.partition(" ")
        try:
            if kind == "event":
                moment = datetime.strptime(first, "%Y-%m-%dT%H:%M:%S.%fZ")
                yield Event(np.datetime64(moment, "s"), rest)
            elif text != self._last:
                self._last = text
                yield from self._describe(logger, first)
                if self.header and first == f"{self.header.description.station_id:08x}":
                    yield parse_scan(rest, self.header.description)
        except ValueError as error:
            raise logger.nonsense(kind, text) from error


def scan_once(logger: Link, announce: Callable[[int], object]) -> Scan:
    """A test scan. `announce` is told how many seconds it may be before that begins."""
    description = read_header(logger).description
    reply = logger.request("scan")
    announce(description.interval_s)
    deadline = time.monotonic() + 2 * description.interval_s + PATIENCE_S
    try:
        while logger.status()["scans"] <= int(reply.partition(" ")[0]):
            if time.monotonic() > deadline:
                raise LinkError("The test scan did not come. Look at `shadowband logger status`.")
            logger.listen(_TEST_SCAN_LOOK_S)
        reply = logger.request("last")
        return parse_scan(reply.partition(" ")[2], description)
    except ValueError as error:
        raise logger.nonsense("scan", reply) from error


def parse_scan(numbers: str, description: Description) -> Scan:
    """Going through the log's own packing gives exactly the values that the card gets. Raises ValueError."""
    values = [int(number) if number else MISSING for number in numbers.split(",")]
    if len(values) != len(description.fields) or not all(-(2**31) <= value < 2**31 for value in values):
        raise ValueError("the scan does not fit the description")
    widths = bytes(field.width for field in description.fields)
    frame = bytes(logformat.scan_frame(array("i", values), widths, description.station_id))
    payload = frame[logformat.PREFIX_SIZE : -logformat.CRC_SIZE]
    return Scan(frame, decode(description, np.frombuffer(payload, record_type(description))))
