"""A board's raw REPL through mpremote, found again whenever the link has lost it."""

import contextlib
import io
import struct
import time
from collections.abc import Callable
from typing import Any, Self, TypeVar

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from shadowband.device.link.ports import BAUD, LinkError, open_port

# A logger listens only between scans, and one that is deaf in sleep only for a moment every 10 s.
PATIENCE_S = 45.0
_GONE_S = 10.0  # for a port to come back
_KNOCK = b"\r\x03\r\x01"
_KNOCK_EVERY_S = 0.2
_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
_REPLY_S = 2.0  # well within the watchdog's time, so that a lost reply does not restart the board
_RESET = "import machine,time\ntime.sleep_ms(100)\nmachine.reset()"
_Result = TypeVar("_Result")


class Garbled(Exception):
    """A command or its reply did not arrive intact."""


class Unreachable(LinkError):
    pass


_LINK_ERRORS = (Garbled, TransportError, OSError, UnicodeError, struct.error)


class _Transport(SerialTransport):
    def read_until(self, count: int, ending: bytes, *_: Any, **__: Any) -> bytes:
        """mpremote would wait longer than the watchdog does, and for ever on a port that chatters."""
        return super().read_until(count, ending, timeout_overall=self.serial.timeout)


class Repl:
    """The first contact stops whatever the board was running, and soft-resets it."""

    def __init__(self, port: str) -> None:
        self.port = port
        self.entries = 0
        self._transport: _Transport | None = None
        self._ready = False
        self._reply_s = _REPLY_S
        try:
            self._open()
        except (TransportError, ValueError) as error:
            open_port(port, BAUD).close()  # it tells why
            raise LinkError(f"Cannot open {port}.") from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: object) -> None:
        """Restart the board. After a failure that starts what it ran before."""
        try:
            if error is None:
                self.persist(self._reset)
            elif self.entries and not isinstance(error, Unreachable):
                with contextlib.suppress(Unreachable):
                    self._ready &= not isinstance(error, KeyboardInterrupt)
                    self.persist(self._reset, 2 * _REPLY_S)
        finally:
            self._close()

    def persist(self, action: Callable[[], _Result], patience_s: float | None = None) -> _Result:
        """Repeat an action that calls `run` until the link lets it through, allowing it longer each time."""
        deadline = time.monotonic() + (patience_s or PATIENCE_S)
        gone_at = deadline
        self._reply_s = _REPLY_S
        while True:
            try:
                if not self._ready:
                    self._enter(deadline)
                return action()
            except _LINK_ERRORS as error:
                self._ready = False
                if isinstance(error, OSError):
                    self._close()
                    gone_at = time.monotonic()
                if time.monotonic() > (deadline if self._transport else min(deadline, gone_at + _GONE_S)):
                    raise Unreachable(self._complaint(error)) from error
                if self._transport is None:
                    time.sleep(_KNOCK_EVERY_S)
                else:
                    self._reply_s += _REPLY_S / 2

    def run(self, source: str) -> bytes:
        """What the source prints. It must catch its own exceptions, since any other is put down to noise."""
        transport = self._open()
        with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
            printed, traceback = transport.exec_raw(source)
        if traceback:
            raise Garbled(traceback.decode(errors="replace").strip().rpartition("\n")[2])
        return printed

    def _reset(self) -> None:
        transport = self._open()
        with contextlib.redirect_stdout(io.StringIO()):
            transport.exec_raw_no_follow(_RESET)
        with contextlib.suppress(OSError):  # USB goes away
            if b"\x04>" in self._listen(transport):
                raise Garbled("it does not restart")

    def _close(self) -> None:
        if self._transport:
            with contextlib.suppress(OSError):
                self._transport.close()
            self._transport.serial.close()
        self._transport = None

    def _open(self) -> _Transport:
        if self._transport is None:
            self._transport = _Transport(self.port, BAUD)
        if self._transport.serial.timeout != self._reply_s:
            self._transport.serial.timeout = self._transport.serial.write_timeout = self._reply_s
        return self._transport

    def _enter(self, deadline: float) -> None:
        transport = self._open()
        heard = b""
        while _BANNER not in heard:
            if time.monotonic() > deadline:
                raise Garbled("no answer")
            transport.serial.write(_KNOCK)
            heard = heard[-len(_BANNER) :] + self._listen(transport)
        while self._listen(transport) and time.monotonic() < deadline:
            pass  # the answers to earlier knocks
        transport.use_raw_paste = True
        with contextlib.redirect_stdout(io.StringIO()):
            transport.enter_raw_repl(soft_reset=not self.entries)
        self.entries += 1
        self._ready = True

    def _listen(self, transport: _Transport) -> bytes:
        time.sleep(_KNOCK_EVERY_S)
        heard = b""
        while len(heard) < 65536 and (count := transport.serial.in_waiting):
            heard += transport.serial.read(count)
        return heard

    def _complaint(self, error: Exception) -> str:
        if self._transport and not self.entries:
            return (
                f"No MicroPython prompt on {self.port} within {PATIENCE_S:.0f} s. Use the board's USB "
                "socket, not the link UART, and see that MicroPython is installed on it."
            )
        cause = "the port has gone" if self._transport is None else str(error)
        return f"Lost the board on {self.port} ({cause}). Check the cable and run `shadowband flash` again."
