"""The console and the UARTs as streams, and the host at their far end."""

import select
from random import getrandbits

from ..hints import Any, Callable
from ..world import World

FAULTS = {
    "link-unread": (None, "A host holds the console open and never reads it"),
    "link-noise": (None, "Random bytes pour into the console"),
}

POLLIN = 1
POLLOUT = 4
STALL_US = 500000
_PACKET = 64


class Port:
    """`far` has `receive(data)`, which returns how much it took, and `transmit()`. USB has no `baud`."""

    def __init__(self, world: World, far: "Any", baud: int = 0, capacity: int = 256) -> None:
        self.buffer = self
        self.far = far
        self.baud = baud
        self.incoming = b""
        self._world = world
        self._capacity = capacity
        self._outgoing = b""
        self._drained_us = 0

    def reset(self) -> None:
        self.far.transmit()
        self.incoming = self._outgoing = b""

    def pump(self, deaf: bool = False) -> bool:
        """Move what can be moved. Returns whether anything came in."""
        if self._outgoing:
            if deaf:  # a UART's clock stops in sleep, in the middle of a byte
                self._outgoing = b"\xff" + self._outgoing[1:]
                self._drained_us = self._world.us
            count = len(self._outgoing)
            if self.baud:
                count = min(count, (self._world.us - self._drained_us) * self.baud // 10000000)
            if count:
                taken = self.far.receive(self._outgoing[:count])
                # A UART has no flow control: what the far end does not take is lost.
                self._outgoing = self._outgoing[count if self.baud else taken :]
                self._drained_us += count * 10000000 // self.baud if self.baud else 0
        data = self.far.transmit() if len(self.incoming) < 512 else b""
        if data and not deaf:
            self.incoming += data
            return True
        return False

    def ready(self, events: int) -> bool:
        return (bool(self.incoming) or self.pump()) if events & POLLIN else self.has_room()

    def has_room(self) -> bool:
        self.pump()
        return len(self._outgoing) + _PACKET <= self._capacity

    def fill(self, data: "bytes | str") -> int:
        """Take what fits, without sending any."""
        taken = data[: max(self._capacity - len(self._outgoing), 0)]
        self._outgoing += taken.encode() if isinstance(taken, str) else bytes(taken)
        return len(taken)

    def any(self) -> int:
        self.pump()
        return len(self.incoming)

    def read(self, count: int = 512) -> "bytes | None":
        if not self.incoming:
            self.pump()
        data = self.incoming[:count]
        self.incoming = self.incoming[count:]
        self._world.advance(40 * len(data))
        return data or None

    def write(self, data: "bytes | str") -> int:
        data = data.replace("\n", "\r\n").encode() if isinstance(data, str) else bytes(data)
        if not self._outgoing:
            self._drained_us = self._world.us
        self._outgoing += data
        self.pump()
        waited_us = 0
        while len(self._outgoing) > self._capacity:
            if waited_us >= STALL_US:
                self._world.count("console_stalls")
                self._outgoing = self._outgoing[: self._capacity]
                break
            before = len(self._outgoing)
            self.far.wait(2)
            self._world.advance(2000)
            self.pump()
            waited_us = waited_us + 2000 if len(self._outgoing) == before else 0
        return len(data)


class Script:
    """A host that types given lines at given times, and keeps what it is sent. With no lines it is absent."""

    def __init__(self, world: World, lines: list, on_console: bool) -> None:
        self.heard: list = []
        self._world = world
        self._attached = bool(lines)
        self._on_console = on_console
        self._noise_us = 0
        self._typed = b""
        for at_us, text in lines:
            world.at(at_us, lambda text=text: self._type(text))  # type: ignore[misc]

    def attached(self) -> bool:
        faults = self._world.faults
        return self._attached or (self._on_console and ("link-unread" in faults or "link-noise" in faults))

    def receive(self, data: bytes) -> int:
        if self._on_console and "link-unread" in self._world.faults:
            return 0
        if self._attached:
            if not self.heard or len(self.heard[-1]) > 512:  # a UART delivers a byte or two at a time
                self.heard.append(bytearray())
            self.heard[-1].extend(data)
        return len(data)

    def transmit(self) -> bytes:
        data, self._typed = self._typed, b""
        if self._on_console and "link-noise" in self._world.faults:
            count = min((self._world.us - self._noise_us) // 1000, 256)
            if count:
                self._noise_us = self._world.us
                data += bytes(getrandbits(8) for _ in range(count))
        return data

    def wait(self, duration_ms: int) -> None:
        pass

    def _type(self, text: str) -> None:
        self._typed += text.encode()


class Terminal:
    """A host on a real pseudo-terminal, whose non-blocking descriptor the launcher has handed down."""

    def __init__(self, descriptor: int) -> None:
        self.file = open(descriptor, "r+b", 0)
        self._room = select.poll()
        self._room.register(self.file, select.POLLOUT)

    def attached(self) -> bool:
        return True

    def receive(self, data: bytes) -> int:
        return self.file.write(data) or 0

    def transmit(self) -> bytes:
        return self.file.read(512) or b""

    def wait(self, duration_ms: int) -> None:
        self._room.poll(duration_ms)


class Poll:
    """`select.poll`, for one Port. Only input can be waited for."""

    def __init__(self, wait: "Callable[[int], None]") -> None:
        self._wait = wait

    def register(self, port: Port, events: int) -> None:
        self._port = port
        self._events = events

    def poll(self, timeout_ms: int) -> "list | tuple":
        if timeout_ms and not self._port.ready(self._events):
            self._wait(timeout_ms)
        return [(self._port, self._events)] if self._port.ready(self._events) else ()
