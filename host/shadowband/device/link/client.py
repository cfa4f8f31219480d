"""Requests and replies over a link that may drop, garble or sit on any line."""

import json
import random
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Self

import serial

from sbshared import link
from shadowband.device.link.ports import BAUD, LinkError, open_port

PATIENCE_S = 30.0  # a deaf port's 10 s between windows, and a whole scan

_KNOCK_S = (0.05, 0.2)  # within the 0.4 s for which a deaf port listens; irregular, so as not to beat with it
_LONGEST_REPLY_S = 3.0  # at 9600 baud
_IN_FLIGHT = 2  # the logger holds no more unsent replies than this
_MAX_LINE = 16384
_MAX_UNASKED = 1000
_CLOCK_SAMPLES = 5
_CLOCK_TRIES = 3
_STATUS: dict[str, Any] = (
    dict.fromkeys(("firmware", "board", "station", "mode", "time", "last_restart"), str)
    | dict.fromkeys(("interval_s", "scans", "flash_free_kb", "dropped"), int)
    | {"clock_trusted": bool, "card_free_kb": int | None}
)


class Refused(LinkError):
    """The logger answered with an error."""

    def __init__(self, command: str, reason: str) -> None:
        super().__init__(f"The logger refused `{command}`: {reason}.")
        self.reason = reason


@dataclass(frozen=True)
class ClockReading:
    """The logger's Unix time and tick count at the host's time `host_s`, give or take `doubt_s`."""

    logger_s: float
    ticks: int
    host_s: float
    doubt_s: float

    @property
    def error_s(self) -> float:
        return self.logger_s - self.host_s


@dataclass
class _Request:
    command: str
    tag: int
    reply: str | None = None


class Link:
    """A request fails when the port vanishes or `patience_s` pass with no answer to it.

    `waiting` is called many times a second while the link waits, and may raise to end the wait.
    """

    def __init__(self, port: str, baud: int = BAUD, patience_s: float = PATIENCE_S) -> None:
        self.port = port
        self.repeats = 0
        self.patience_s = patience_s
        self.waiting: Callable[[], object] = int
        self._device = open_port(port, baud)
        self._tag = random.randrange(10**6)  # replies meant for an earlier program may still be on their way
        self._partial = b""
        self._noise = b""
        self._heard_at = self._knocked_at = 0.0
        self._pause_s = _KNOCK_S[1]
        self._unasked: deque[str] = deque(maxlen=_MAX_UNASKED)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._device.close()

    def request(self, command: str) -> str:
        return next(self.requests([command]))

    def requests(self, commands: Iterable[str]) -> Iterator[str]:
        """The replies in order. Each request leaves before the last is answered, to keep the line busy."""
        window: deque[_Request] = deque()
        for command in commands:
            window.append(_Request(command, self._send(command)))
            if len(window) == _IN_FLIGHT:
                yield self._finish_first(window)
        while window:
            yield self._finish_first(window)

    def listen(self, timeout_s: float) -> str | None:
        """The next `scan` or `event` line, if one comes in time."""
        deadline = time.monotonic() + timeout_s
        while not self._unasked and time.monotonic() < deadline:
            self._receive()
        return self._unasked.popleft() if self._unasked else None

    def status(self) -> dict[str, Any]:
        reply = self.request("status")
        try:
            status = dict(json.loads(reply))
            newer = status["link"] > link.VERSION
            if not newer and not all(isinstance(status[key], kind) for key, kind in _STATUS.items()):
                raise ValueError("a value has the wrong type")
        except (ValueError, TypeError, KeyError, RecursionError) as error:
            raise self.nonsense("status", reply) from error
        if newer:
            raise LinkError(
                f"The logger on {self.port} has newer firmware. Upgrade shadowband to talk to it."
            )
        return status

    def read_clock(self) -> ClockReading:
        """The quickest of a few exchanges, since a slow one may have waited in either direction."""
        return min((self._sample_clock() for _ in range(_CLOCK_SAMPLES)), key=lambda reading: reading.doubt_s)

    def set_clock(self) -> float:
        """Set the logger's clock to this computer's. Returns the seconds by which it was ahead."""
        tries = _CLOCK_TRIES
        while True:
            reading = self.read_clock()
            utc = datetime.fromtimestamp(reading.host_s, UTC).isoformat(timespec="milliseconds")[:-6]
            try:
                self.request(f"settime {utc}Z {reading.ticks}")
                return reading.error_s
            except Refused:  # the ticks have gone stale if the logger restarted in between
                tries -= 1
                if not tries:
                    raise

    def nonsense(self, command: str, reply: str) -> LinkError:
        return LinkError(
            f"Cannot understand the answer to `{command}` from {self.port}: {reply[:60]!r}. "
            "Check that it is a shadowband logger, and flash it again."
        )

    def _sample_clock(self) -> ClockReading:
        sent_s = time.time()
        reply = self.request("time")
        half_s = (time.time() - sent_s) / 2
        try:
            utc, ticks = reply.split()[:2]
            logger_s = datetime.strptime(utc, "%Y-%m-%dT%H:%M:%S.%f%z").timestamp()
            return ClockReading(logger_s, int(ticks), sent_s + half_s, abs(half_s))
        except ValueError as error:
            raise self.nonsense("time", reply) from error

    def _finish_first(self, window: deque[_Request]) -> str:
        """The logger answers in order, so an answer to a later tag shows that a request or reply was lost.

        Only then is it repeated. Silence may be a scan in progress, and is met with harmless knocks.
        """
        first = window[0]
        self._noise = b""
        self._knocked_at = time.monotonic()
        deadline = self._knocked_at + self.patience_s
        while first.reply is None:
            if time.monotonic() > deadline or b"SyntaxError" in self._noise:
                raise self._unanswered()
            self._knock_if_quiet()
            for tag, reply in self._receive():
                for request in window:
                    if request.reply is None and tag == request.tag:
                        request.reply = reply
                    elif request.reply is None and request.tag < tag <= self._tag:
                        request.tag = self._send(request.command)
                        self.repeats += 1
        window.popleft()
        verdict, _, text = first.reply.partition(" ")
        if verdict == "error":
            raise Refused(first.command, text)
        return text

    def _knock_if_quiet(self) -> None:
        busy_until = max(self._knocked_at, min(self._heard_at, self._knocked_at + _LONGEST_REPLY_S))
        if time.monotonic() > busy_until + self._pause_s:
            self._send("time")
            self._knocked_at = time.monotonic()
            self._pause_s = random.uniform(*_KNOCK_S)

    def _unanswered(self) -> LinkError:
        if b"SyntaxError" in self._noise:
            return LinkError(
                f"The board on {self.port} is at MicroPython's prompt, and is not logging. "
                "Reset it, or install the logger with `shadowband flash`."
            )
        cause = "Check the cable and the power, and that the logger has been flashed."
        if self._noise or self._partial:
            cause = "What comes is garbled: check the cable, and that --baud matches the station's uart_baud."
        return LinkError(f"No answer from a logger on {self.port} in {self.patience_s:g} s. {cause}")

    def _send(self, command: str) -> int:
        self._tag += 1
        try:
            self._device.write(link.encode(f"{self._tag} {command}"))
        except serial.SerialTimeoutException:
            pass  # a board takes in only so much during a scan; this is one more lost line
        except OSError as error:
            raise self._lost() from error
        return self._tag

    def _receive(self) -> list[tuple[int, str]]:
        """Wait briefly for input. Returns the replies in it, and keeps unasked lines for `listen`."""
        self.waiting()
        try:
            data = self._device.read(max(self._device.in_waiting, 1))
        except OSError as error:
            raise self._lost() from error
        if data:
            self._heard_at = time.monotonic()
        *lines, partial = (self._partial + data).split(b"\n")
        self._partial = partial[-_MAX_LINE:]
        replies = []
        for line in lines:
            text = link.decode(line)
            if text is None:
                self._noise = (self._noise + line)[-_MAX_LINE:]
                continue
            first, _, rest = text.partition(" ")
            if first in ("scan", "event"):
                self._unasked.append(text)
                self._heard_at = self._knocked_at = 0.0  # a deaf port listens just after it has spoken
            elif first.isdigit() and len(first) < 20 and rest.partition(" ")[0] in ("ok", "error"):
                replies.append((int(first), rest))
        return replies

    def _lost(self) -> LinkError:
        return LinkError(f"Lost the connection to {self.port}. Check the cable and the logger's power.")
