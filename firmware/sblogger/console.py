"""Lines in and out over USB or a UART, without ever waiting for the host."""

import select
import time

from sbshared import link
from sbshared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_CHUNK = const(64)  # one USB packet
_BYTES_PER_TURN = const(256)
_MAX_BACKLOG = const(3072)
_ATTENTIVE_MS = const(5000)  # awake after a request, for the next one
_LISTEN_EVERY_MS = const(10000)  # a port that is deaf in sleep listens in windows
_LISTEN_MS = const(400)
_POLL_MS = const(5)
_STALLED_MS = const(500)


class Console:
    """Ctrl-C is off while the logger runs, so that line noise cannot stop it.

    `on_line` gets each line. `on_break` is called for the bytes with which mpremote opens a session.
    """

    def __init__(
        self,
        reader: "Any",
        writer: "Any",
        deaf_in_sleep: bool,
        on_line: "Callable[[bytes], bool]",
        on_break: "Callable[[], None]",
    ) -> None:
        self._reader = reader
        self._writer = writer
        self._deaf_in_sleep = deaf_in_sleep
        self._on_line = on_line
        self._on_break = on_break
        self._readable = select.poll()
        self._readable.register(reader, select.POLLIN)
        self._writable = select.poll()
        self._writable.register(writer, select.POLLOUT)
        self._line = bytearray()
        self._outgoing = b""
        self._sent = 0
        self._awake_until = self._next_window = time.ticks_ms()

    def listening(self) -> bool:
        """Whether it is worth composing a line that nobody asked for."""
        return not self._outgoing and bool(self._writable.poll(0))

    def send(self, text: str) -> None:
        """Dropped if the host has left too much unread; it will ask again."""
        if len(self._outgoing) - self._sent < _MAX_BACKLOG:
            self._outgoing = self._outgoing[self._sent :] + link.encode(text)
            self._sent = 0

    def work(self) -> int:
        """Do a little. Returns how long the board may sleep, or minus how long it should wait awake."""
        if self._write() or self._read():
            return 0
        now = time.ticks_ms()
        if self._deaf_in_sleep and time.ticks_diff(now, self._next_window) >= 0:
            self._next_window = time.ticks_add(now, _LISTEN_EVERY_MS)
            self._stay_awake(_LISTEN_MS)
        if time.ticks_diff(self._awake_until, now) > 0:
            return -_POLL_MS
        self._awake_until = now  # a deadline long past would come round again when the ticks wrap
        if self._deaf_in_sleep:
            return time.ticks_diff(self._next_window, now)
        return _STALLED_MS if self._outgoing else 60000

    def flush(self) -> None:
        """Before a restart: give the last reply a moment to leave."""
        for _ in range(100):
            if not self._write():
                time.sleep_ms(2)

    def _stay_awake(self, duration_ms: int) -> None:
        until = time.ticks_add(time.ticks_ms(), duration_ms)
        if time.ticks_diff(until, self._awake_until) > 0:
            self._awake_until = until

    def _write(self) -> bool:
        if not self._outgoing or not self._writable.poll(0):
            return False
        self._sent += self._writer.write(self._outgoing[self._sent : self._sent + _CHUNK]) or 0
        if self._sent >= len(self._outgoing):
            self._outgoing = b""
            self._sent = 0
        if self._deaf_in_sleep:
            self._stay_awake(50)  # sleep would stop the UART in mid-byte
        return True

    def _read(self) -> bool:
        for count in range(_BYTES_PER_TURN):
            if not self._readable.poll(0):
                return count > 0
            byte = self._reader.read(1)
            if byte not in (b"\r", b"\n"):
                if byte and len(self._line) <= link.MAX_REQUEST:
                    self._line.extend(byte)
                continue
            line = bytes(self._line)
            self._line = bytearray()
            if line in (b"\x03", b"\x03\x03") and byte == b"\r":
                self._on_break()
            elif 0 < len(line) <= link.MAX_REQUEST and self._on_line(line):
                self._stay_awake(_ATTENTIVE_MS)
                break
        return True
