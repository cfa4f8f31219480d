"""Lines in and out over USB or a UART, without ever waiting for the host."""

import select
import time

from sblogger.usb import Usb
from sbshared import link
from sbshared.native import Any, Callable, const

_CHUNK = const(64)  # one USB packet
_BYTES_PER_TURN = const(256)
_MAX_BACKLOG = const(4096)  # a `read` reply and a scan still leave room for the next reply
_AFTER_REQUEST_MS = const(5000)  # spent awake, for the next one
_LISTEN_EVERY_MS = const(10000)  # a port that is deaf in sleep listens in windows
_LISTEN_MS = const(400)
_POLL_MS = const(5)
_LONGEST_STEP_MS = const(100)  # of any longer absence, as for a scan, no more counts as time spent listening
_NOISY_LINES = const(3)
_NOISE_MEMORY_MS = const(60000)


class Console:
    """Ctrl-C is off while the logger runs, so that line noise cannot stop it.

    Without `usb` the port is a UART, which is deaf in sleep. `answer` gets each line, and returns the reply
    if it was a request. `on_break` is called for the bytes with which mpremote opens a session, unless they
    come amid noise.
    """

    def __init__(
        self,
        reader: Any,
        writer: Any,
        usb: "Usb | None",
        answer: "Callable[[bytes], str | None]",
        on_break: "Callable[[], None] | None",
    ) -> None:
        self._reader = reader
        self._writer = writer
        self._usb = usb
        self._answer = answer
        self._on_break = on_break
        self._readable = select.poll()
        self._readable.register(reader, select.POLLIN)
        self._writable = select.poll()
        self._writable.register(writer, select.POLLOUT)
        self._line = bytearray()
        self._outgoing: list[bytes] = []
        self._sent = 0  # of the first line
        self._awake_ms = 0
        self._noisy_lines = 0
        self._worked_at = self._next_window = self._noise_at = time.ticks_ms()

    def listening(self) -> bool:
        """Whether it is worth composing a line that nobody asked for."""
        return self._awake_ms > 0 or self._takes_more()

    def send(self, text: str) -> None:
        """Dropped if the host has left too much unread; it will ask again."""
        if sum(len(line) for line in self._outgoing) - self._sent < _MAX_BACKLOG:
            self._outgoing.append(link.encode(text))

    def forget(self) -> None:
        """Drop what has not been sent."""
        self._outgoing.clear()
        self._sent = 0

    def work(self) -> int:
        """Do a little. Returns how long the board may sleep, or minus how long it should wait awake."""
        try:
            return self._work()
        except MemoryError:  # to the host this is one more lost line
            self.forget()
            return -_POLL_MS

    def flush(self) -> None:
        """Before a restart: give the last reply a moment to leave."""
        for _ in range(100):
            if not self._write():
                time.sleep_ms(2)

    def _work(self) -> int:
        now = time.ticks_ms()
        self._awake_ms = max(self._awake_ms - min(time.ticks_diff(now, self._worked_at), _LONGEST_STEP_MS), 0)
        self._worked_at = now
        wrote = self._write()
        if not self._usb and (wrote or time.ticks_diff(now, self._next_window) >= 0):
            # After a write, 0.4 s also lets the UART's buffer empty at 9600 baud before sleep stops it.
            self._next_window = time.ticks_add(now, _LISTEN_EVERY_MS)
            self._awake_ms = max(self._awake_ms, _LISTEN_MS)
        if wrote or self._read():
            return 0
        if self._awake_ms:
            return -1 if self._outgoing else -_POLL_MS
        self.forget()  # nobody is there, and old news would only mislead whoever comes
        return 60000 if self._usb else time.ticks_diff(self._next_window, now)

    def _takes_more(self) -> bool:
        return (not self._usb or self._usb.has_host()) and bool(self._writable.poll(0))

    def _write(self) -> bool:
        for count in range(_BYTES_PER_TURN // _CHUNK):
            if not self._outgoing or not self._takes_more():
                return count > 0
            line = self._outgoing[0]
            taken = self._writer.write(line[self._sent : self._sent + _CHUNK])
            if not taken:  # it said that it had room, and each further try would stall as long
                self.forget()
                return False
            self._sent += taken
            if self._sent >= len(line):
                self._outgoing.pop(0)
                self._sent = 0
            self._awake_ms = max(self._awake_ms, _LONGEST_STEP_MS if self._outgoing else 0)
        return True

    def _read(self) -> bool:
        for count in range(_BYTES_PER_TURN):
            if not self._readable.poll(0):
                return count > 0
            byte = self._reader.read(1)
            if byte == b"$":
                self._line = bytearray(byte)
            elif byte in (b"\r", b"\n"):
                if self._line and self._end_line(byte):
                    break
            elif byte and len(self._line) <= link.MAX_REQUEST:
                self._line.extend(byte)
        return True

    def _end_line(self, ending: bytes) -> bool:
        line = bytes(self._line)
        self._line = bytearray()
        if not 0 <= time.ticks_diff(time.ticks_ms(), self._noise_at) < _NOISE_MEMORY_MS:
            self._noisy_lines = 0
        if line in (b"\x03", b"\x03\x03"):
            if self._on_break and ending == b"\r" and self._noisy_lines < _NOISY_LINES:
                self._on_break()
        elif len(line) <= link.MAX_REQUEST and (reply := self._answer(line)):
            self._awake_ms = _AFTER_REQUEST_MS
            self.send(reply)
            self._noisy_lines = 0
            return True
        elif len(line) > 2 and not link.printable(line):
            self._noise_at = time.ticks_ms()
            self._noisy_lines += 1
        return False
