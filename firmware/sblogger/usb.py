"""Whether a host is at the other end of an RP2040's or RP2350's USB port. MicroPython cannot tell.

To the chip an unplugged host, like one that has gone to sleep, is a bus that has stopped sending its frame
each millisecond. The port stays open, and says that it takes more. A write beyond its 256 bytes then never
returns (MicroPython 1.24 to 1.26) or stalls for 500 ms (later ones).
"""

import time

import machine

from sbshared.native import const

_FRAME_BELOW_CONTROL = const(4)  # bytes from SOF_RD, the last frame's number, up to SIE_CTRL
_PULL_UP = const(0x10000)
_DETACHED_MS = const(20)
_ENUMERATION_MS = const(5000)
_LOOK_US = const(200)
_LOOKS = const(10)  # two frames; the bus counts as suspended after three


class Usb:
    def __init__(self, quirks: dict) -> None:
        self._control = quirks["usb_control_address"]
        self._frame_number = self._control - _FRAME_BELOW_CONTROL
        self._power = machine.Pin(quirks["usb_power_pin"], machine.Pin.IN)
        self._first_frame = self._frame = machine.mem32[self._frame_number]
        self._counting = False  # frames have been seen to come
        self._still_looks = 2
        self._plugged = self._enumerating = True
        self._plugged_at = time.ticks_ms()

    def has_host(self) -> bool:
        """Ask just before each write. Until frames have been seen to come, the port's power decides."""
        frame = machine.mem32[self._frame_number]
        self._counting |= frame != self._first_frame
        if not self._counting:
            return bool(self._power())
        for _ in range(_LOOKS):
            time.sleep_us(_LOOK_US)
            if machine.mem32[self._frame_number] != frame:
                return True
        return False

    def needs_clocks(self) -> bool:
        """Light sleep can lose a host. It also stops USB until a host has configured the board.

        So a board that finds itself plugged in leaves the bus, joins it again and stays awake for a while.
        """
        plugged = bool(self._power())
        if plugged and not self._plugged:
            machine.mem32[self._control] &= ~_PULL_UP
            time.sleep_ms(_DETACHED_MS)
            machine.mem32[self._control] |= _PULL_UP
            self._plugged_at = time.ticks_ms()
            self._enumerating = True
        self._plugged = plugged
        if self._enumerating:
            self._enumerating = (
                plugged and time.ticks_diff(time.ticks_ms(), self._plugged_at) < _ENUMERATION_MS
            )
        frame = machine.mem32[self._frame_number]
        # The number wraps every 2,048 ms, so one look that finds it unchanged proves nothing.
        self._still_looks = min(self._still_looks + 1, 2) if frame == self._frame else 0
        self._frame = frame
        return self._enumerating or self._still_looks < 2
