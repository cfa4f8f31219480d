"""The console of an RP2040 or RP2350, as MicroPython's shared/tinyusb/mp_usbd_cdc.c behaves."""

from ..hints import Any
from ..world import World
from .serial import POLLIN, STALL_US, Port

FAULTS = {
    "usb-unplugged": (None, "A host that holds the console open has its cable pulled"),
    "usb-suspended": (None, "A host that holds the console open goes to sleep, and leaves the power on"),
}

_FIRST_WITH_TIME_OUT = [1, 27]
_FIRST_SAFE_ON_RP2350 = [1, 25]


class UsbPort(Port):
    """The chip sees a host leave only as frames that stop, so the port stays open until the next reset."""

    def __init__(self, world: World, far: "Any") -> None:
        super().__init__(world, far)
        self._open = self._stopped = False
        self._frame = 0
        self._version = list(world.spec["micropython"][:2])
        self._had_host = any(fault["name"] in FAULTS for fault in world.spec["faults"])

    def reset(self) -> None:
        super().reset()
        self._open = self._stopped = False

    def powered(self) -> bool:
        return (self._had_host or self.far.attached()) and "usb-unplugged" not in self._world.faults

    def connected(self) -> bool:
        faults = self._world.faults
        if self._stopped or "usb-unplugged" in faults or "usb-suspended" in faults:
            return False
        self._open = self._had_host or self.far.attached()
        return self._open

    def frame(self) -> int:
        """The register SOF_RD."""
        if self.connected():
            self._frame = self._world.us // 1000 & 0x7FF
        return self._frame

    def sleep(self) -> None:
        """The board goes into light sleep."""
        if self.connected():
            self._world.count("sleeps_with_host")
            self._stopped = "RP2350" in self._world.board["machine"] and self._version < _FIRST_SAFE_ON_RP2350

    def pump(self, deaf: bool = False) -> bool:
        if self.connected():
            return super().pump()
        self.far.transmit()
        return False

    def ready(self, events: int) -> bool:
        if events & POLLIN:
            return bool(self.incoming) or self.pump()
        return not self.connected() or self.has_room()

    def write(self, data: "bytes | str") -> int:
        if self.connected():
            return super().write(data)
        if not self._open:
            return len(data)  # the oldest bytes are overwritten
        taken = self.fill(data)
        while taken < len(data):
            self._world.advance(STALL_US)
            if self.connected():
                return taken + super().write(data[taken:])
            if self._version >= _FIRST_WITH_TIME_OUT:
                self._world.count("console_stalls")
                break
        return taken
