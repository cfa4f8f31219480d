"""UTC, from the DS3231 once a scan and from the tick counter in between.

The controller's own calendar is never read: its epoch depends on the port, and on rp2 it stops in sleep.
"""

import time

import machine

from sblogger.drivers.ds3231 import DS3231
from sblogger.state import State
from sbshared import dates
from sbshared.dates import DAY_S
from sbshared.native import TYPE_CHECKING, Callable, Task, const, rare

if TYPE_CHECKING:
    from time import _TicksMs as Ticks  # type: ignore[attr-defined]

_POLL_MS = const(4)
_EDGE_TIMEOUT_MS = const(1200)
_DRIFT_DIVISOR = const(5000)  # the ticks may run 200 ppm off
_DOUBT = "clock_doubt"


class Clock:
    """The second given by `day` and `second` began at the tick count `began`.

    Once the clock is in doubt it stays so, across restarts, until it is set.
    """

    def __init__(self, chip: DS3231, state: State, report: "Callable[[str], None]") -> None:
        self._chip = chip
        self._state = state
        self._report = report
        self.day = 0
        self.second = 0
        self.began = time.ticks_ms()
        self._unchecked_s = 0  # since the chip was last read
        self._known = False
        self._answering = True

    def trusted(self) -> bool:
        return self._known and self._answering and not self._state.get(_DOUBT)

    def now(self) -> int:
        """Bring `day` and `second` up to date, and return the milliseconds into the second."""
        elapsed_ms = time.ticks_diff(time.ticks_ms(), self.began)
        seconds = elapsed_ms // 1000
        self.began = time.ticks_add(self.began, 1000 * seconds)
        self._unchecked_s += seconds
        self.day += (self.second + seconds) // DAY_S
        self.second = (self.second + seconds) % DAY_S
        return elapsed_ms % 1000

    def until(self, day: int, second: int) -> int:
        """Milliseconds from now until a given second begins, bounded to a few days either way."""
        millisecond = self.now()
        return 1000 * (max(min(day - self.day, 5), -5) * DAY_S + second - self.second) - millisecond

    def iso(self) -> str:
        millisecond = self.now()
        return dates.iso_time(self.day, 1000 * self.second + millisecond)

    def sync(self) -> Task:
        """Watch the chip's second change. It is cheapest when started just before that is due."""
        started = time.ticks_ms()
        try:
            before = self._chip.seconds_register()
            while self._chip.seconds_register() == before:
                if time.ticks_diff(time.ticks_ms(), started) > _EDGE_TIMEOUT_MS:
                    raise OSError("DS3231 has stopped")
                yield _POLL_MS
            self._adopt(time.ticks_ms(), *self._chip.read())
            self._answering = True
        except OSError as error:
            if self._answering:
                self._report("clock: %s" % error)
            self._answering = False

    @rare
    def set(self, day: int, millisecond: int, at_ticks: int) -> None:
        """Make the clock agree that the time was as given at `at_ticks`. Blocks until a second begins."""
        millisecond += time.ticks_diff(time.ticks_ms(), at_ticks)
        time.sleep_ms(1000 - millisecond % 1000)
        days, second = divmod(millisecond // 1000 + 1, DAY_S)
        was = self.iso()
        began = time.ticks_ms()
        self._chip.write(day + days, second)
        self._anchor(began, day + days, second)
        self._answering = True
        self._state.set(_DOUBT, None)
        self._remember_hour()
        self._report("clock: set from %s to %s" % (was, dates.iso_time(self.day, 1000 * second)))

    def _adopt(self, began: "Ticks", day: int, second: int, unbroken: bool) -> None:
        millisecond = self.now()
        if self._known and not unbroken and not self._state.get(_DOUBT):
            # The ticks still hold a better time than a chip that has restarted from 2000.
            self._doubt("lost power while running; carrying on from the tick counter")
            time.sleep_ms(1000 - self.now())
            self.now()
            self._chip.write(self.day, self.second)
            return
        step_s = (day - self.day) * DAY_S + second - self.second - (millisecond >= 500)
        jumped = self._known and abs(step_s) > 1 + self._unchecked_s // _DRIFT_DIVISOR
        self._anchor(began, day, second)
        if jumped:
            self._doubt("jumped by %+d s without being set" % step_s)
        elif not self._state.get(_DOUBT):
            if not unbroken:
                self._doubt("lost power, or has never been set")
            elif day < self._state.get("last_day", 0) or self._hour() < self._state.get("last_hour", 0):
                self._doubt("is behind a time that has been logged already")
            else:
                self._remember_hour()

    def _hour(self) -> int:
        return 24 * self.day + self.second // 3600

    def _remember_hour(self) -> None:
        self._state.set("last_day", self.day)
        self._state.set("last_hour", self._hour())

    def _anchor(self, began: "Ticks", day: int, second: int) -> None:
        self.began = began
        self._unchecked_s = 0
        self.day = day
        self.second = second
        self._known = True
        # FAT takes its file times from here.
        clock = ((day + 5) % 7, second // 3600, second // 60 % 60, second % 60, 0)
        machine.RTC().datetime(dates.calendar_date(day) + clock)

    def _doubt(self, reason: str) -> None:
        self._state.set(_DOUBT, reason)
        self._report("clock: " + reason)
