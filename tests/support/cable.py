"""A cable that misbehaves on demand, between a served station and the program under test."""

import os
import random
import select
import tempfile
import threading
import time
import tty
from pathlib import Path


class Cable:
    """Use it as a context manager, and give `port` to the program.

    `after` counts bytes from the call, both ways together, as `carried` does from the start.
    `to_board` and `to_host` keep what has been delivered.
    """

    def __init__(self, station_port, seed=1):
        self.carried = 0
        self.cuts = 0
        self.garbled = 0
        self.to_board = bytearray()
        self.to_host = bytearray()
        self._folder = tempfile.TemporaryDirectory(prefix="cable-")
        self.port = str(Path(self._folder.name, "tty"))
        self._board = os.open(station_port, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        self._random = random.Random(seed)
        self._lock = threading.RLock()
        self._host = self._held = self._planned = self._garble_at = self._restore_at = None
        self._every = 0
        self._running = True
        self.restore()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._running = False
        self._thread.join()
        self._unplug()
        os.close(self._board)
        self._folder.cleanup()

    def cut(self, after=0, for_s=None, silently=False):
        """The port vanishes, as USB does. Cut `silently` it stays open and carries nothing, like a UART."""
        with self._lock:
            self._planned = (self.carried + after, for_s, silently)
            self._cut_if_due()

    def garble(self, every=1000, after=0):
        """Change, drop or add a byte, at random, about once in `every`. Zero ends it."""
        with self._lock:
            self._every = every
            self._garble_at = self.carried + after if every else None

    def restore(self):
        """Plug the cable in again, and call off a planned cut."""
        with self._lock:
            self.connected = True
            self._planned = self._restore_at = None
            self._pending = {"board": b"", "host": b""}
            if self._host is None:
                self._host, self._held = os.openpty()
                tty.setraw(self._held)
                os.set_blocking(self._host, False)
                os.symlink(os.ttyname(self._held), self.port)

    def _cut_if_due(self):
        if self._planned and self.carried >= self._planned[0]:
            _, for_s, silently = self._planned
            self._planned = None
            self.connected = False
            self.cuts += 1
            self._restore_at = None if for_s is None else time.monotonic() + for_s
            if not silently:
                self._unplug()

    def _unplug(self):
        if self._host is not None:
            os.unlink(self.port)
            os.close(self._host)
            os.close(self._held)
            self._host = None

    def _run(self):
        while self._running:
            try:
                select.select([end for end in (self._board, self._host) if end is not None], [], [], 0.02)
            except OSError:
                pass  # unplugged meanwhile
            with self._lock:
                if self._restore_at and time.monotonic() >= self._restore_at:
                    self.restore()
                self._carry(self._host, self._board, "board", self.to_board)
                self._carry(self._board, self._host, "host", self.to_host)

    def _carry(self, source, target, name, delivered):
        data = _attempt(os.read, source, 4096) or b""
        if not self.connected:
            return
        if self._planned:
            data = data[: self._planned[0] - self.carried]
        self._pending[name] += self._spoil(data)
        self.carried += len(data)
        sent = self._pending[name] and _attempt(os.write, target, self._pending[name]) or 0
        delivered += self._pending[name][:sent]
        self._pending[name] = self._pending[name][sent:]
        self._cut_if_due()

    def _spoil(self, data):
        pieces = [data[at : at + 1] for at in range(len(data))] if self._every else [data]
        while self._every and self._garble_at < self.carried + len(data):
            at = self._garble_at - self.carried
            flipped = bytes([data[at] ^ self._random.randrange(1, 256)])
            pieces[at] = self._random.choice([flipped, flipped, b"", flipped + pieces[at]])
            self.garbled += 1
            self._garble_at += 1 + int(self._random.expovariate(1 / self._every))
        return b"".join(pieces)


def _attempt(action, descriptor, argument):
    try:
        return None if descriptor is None else action(descriptor, argument)
    except OSError as error:
        if not isinstance(error, BlockingIOError):
            time.sleep(0.01)  # the station has gone, and its port reads as ready for ever
        return None
