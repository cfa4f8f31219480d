"""The watchdog, and a mark that survives its reset and tells what was running."""

import machine

from sbshared.native import const, set_up

# Marks. An instrument's is INSTRUMENT plus its place in the station.
ON_PURPOSE = const(0)
STARTING = const(1)
SCAN_LOOP = const(2)
STORAGE = const(3)
LINK = const(4)
ARITHMETIC = const(5)
INSTRUMENT = const(6)

ABANDONED_MS = const(50 * 60 * 1000)  # at the REPL
HEALTHY_MS = const(600000)  # after a run of this length, earlier crashes no longer count

_SIGNATURE = const(0x5B00)
_CONTROL_BELOW_SCRATCH = const(12)  # bytes, in the watchdog block of the RP2040 and the RP2350


class Watchdog:
    """`hung_in` is the mark at which the last run hung, or ON_PURPOSE.

    The mark is needed because on rp2 `machine.reset()` also goes through the watchdog.
    """

    @set_up
    def __init__(self, quirks: dict) -> None:
        self._timeout_ms = quirks["watchdog_ms"]
        self._address = quirks.get("scratch_address")
        self._timer: machine.WDT | None = None
        self._mark = -1
        if self._address:
            word = machine.mem32[self._address]
        else:
            word = int.from_bytes(machine.RTC().memory(), "little")
        timed_out = machine.reset_cause() == machine.WDT_RESET and word & ~0xFF == _SIGNATURE
        self.hung_in = word & 0xFF if timed_out else ON_PURPOSE
        self.longest_sleep_ms = 60000
        self.mark(STARTING)

    def arm(self) -> None:
        self._timer = machine.WDT(timeout=self._timeout_ms)
        # Up to MicroPython 1.28, an RP2040 whose watchdog expires in its sleep locks up.
        self.longest_sleep_ms = self._timeout_ms // 2

    def release(self) -> None:
        """MicroPython cannot stop a watchdog. On rp2 its register can, and an ESP32's takes any time-out."""
        if self._timer and self._address:
            machine.mem32[self._address - _CONTROL_BELOW_SCRATCH] = 0
        elif self._timer:
            machine.WDT(timeout=ABANDONED_MS)

    def feed(self) -> None:
        if self._timer:
            self._timer.feed()

    def mark(self, activity: int) -> None:
        if activity == self._mark:
            return
        self._mark = activity
        if self._address:
            machine.mem32[self._address] = _SIGNATURE | activity
        else:
            machine.RTC().memory((_SIGNATURE | activity).to_bytes(2, "little"))
