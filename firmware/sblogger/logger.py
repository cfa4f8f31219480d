"""The scan loop. It knows instruments only through the Instrument interface."""

import gc
import sys
import time
from array import array

from sblogger import commands, watchdog
from sblogger.card import Card
from sblogger.clock import Clock
from sblogger.console import Console
from sblogger.drivers.ds3231 import DS3231
from sblogger.hardware import Hardware
from sblogger.scheduler import Scheduler
from sblogger.sleep import Sleeper
from sblogger.store import Store
from sblogger.usb import Usb
from sbshared import dates, link, logformat, sun
from sbshared.fixed import MISSING
from sbshared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from sblogger.instruments import Instrument
    from sblogger.scheduler import Task
    from sblogger.state import State

_HUSH_MS = const(1400)  # no chore starts from this long before a scan until its end: the slowest takes 1.2 s
_CHORES_MS = const(1000)  # of every cycle, kept for storage and the link
_ROOMY_MS = const(2100)  # before the hush: enough for a card's longest time-out
_SYNC_LEAD_MS = const(1020)
_LATE_MS = const(500)
_RECOVERED_SCANS = const(10)  # so that a loose wire does not fill the log with events
_HEALTHY_MS = const(600000)
_HOUR_MS = const(3600000)
_EVENTS_AN_HOUR = const(10)  # of one kind, which is told by how the text starts
_KIND_LETTERS = const(10)
_PAUSE_MS = {"maintenance": 3600000, "safe": 300000}  # then logging is tried again


class Stop(BaseException):
    """Ends the run. The argument is "restart" or "repl"."""


def _leave() -> None:
    raise Stop("repl")


class Logger:
    """`mode` is "logging", or "maintenance" or "safe", in which only the link runs."""

    def __init__(self, config: dict, folder: str, state: "State", dog: watchdog.Watchdog, mode: str) -> None:
        self.version: str = config["version"]
        self.station_id: int = config["station_id"]
        self.interval_s: int = config["interval_s"]
        self.mode = mode
        self.maintenance = mode != "logging"
        self.state = state
        self.restart_cause = ""
        self.started = False
        self.scans = 0
        self.shed = 0  # how much the battery has had to give up; see sbshared.battery
        self.testing = False
        self.test_requested = False
        self.stop_requested = ""

        self._widths = bytes(config["widths"])
        self._blank = array("i", [MISSING] * len(self._widths))
        self._blank[logformat.FLAGS] = 0
        self.values = array("i", self._blank)
        self._last = array("i", self._blank)
        self._site = sun.Site(*config["site"])
        self.sun = sun.Sun()

        self._watchdog = dog
        quirks = config["board"]["quirks"]
        usb = Usb(quirks) if "usb_control_address" in quirks else None
        self._event_counts: dict = {}
        self.scheduler = Scheduler(dog, Sleeper(config["board"], usb), self._chores)
        self.hardware = Hardware(config["board"])
        self.clock = Clock(DS3231(self.hardware.i2c), state, self.event)
        card = Card(self.hardware, dog.feed, state, self.station_id)
        self.store = Store(config, card, folder + "/header.bin", self.event)
        self.store.paused = self.maintenance
        self.consoles = [Console(sys.stdin.buffer, sys.stdout.buffer, usb, self._answer, _leave)]
        if config["link_baud"]:
            uart = self.hardware.uart("link_uart", config["link_baud"])
            answer = self._answer_queries if config["link_read_only"] else self._answer
            self.consoles.append(Console(uart, uart, None, answer, None))
        self.instruments: list[Instrument] = []
        self._faults: dict = {}
        self._broken: list[Instrument] = []
        self._measuring: dict = {}
        self._main = self._loop()
        self._hush_from = time.ticks_ms()
        self._starved = False

    def add(self, create: "Callable", config: dict) -> None:
        self._blank[config["at"]] = 0
        self.instruments.append(create(config, self))

    def background(self, instrument: "Instrument", task: "Task") -> None:
        """Keep a task running between scans. Call it while the instrument is being created."""
        self.scheduler.add(self._guard(instrument, task), watchdog.INSTRUMENT + len(self.instruments))

    def run(self) -> None:
        """Ends only by an exception, usually Stop."""
        self.scheduler.add(self._keep_watch(), watchdog.SCAN_LOOP)
        self.scheduler.run(self._main, watchdog.SCAN_LOOP)

    def event(self, text: str) -> None:
        """Log a line of text, and show it on the link. One that keeps coming is only counted."""
        try:
            kind = text[:_KIND_LETTERS]
            self._event_counts[kind] = count = self._event_counts.get(kind, 0) + 1
            if count <= _EVENTS_AN_HOUR:
                clock = self.clock
                clock.now()
                self._queue(clock.day, 0, logformat.event_frame, clock.day, clock.second, text)
                for console in self.consoles:
                    console.send("event %s %s" % (clock.iso(), link.clean(text)))
        except MemoryError:
            pass  # scans matter more

    def renew_ration(self) -> None:
        """Tell of the events that were only counted, and start counting again."""
        counts, self._event_counts = self._event_counts, {}
        for kind, count in counts.items():
            if count > _EVENTS_AN_HOUR:
                self.event('log: left out %d more events that start "%s"' % (count - _EVENTS_AN_HOUR, kind))

    def fault(self, instrument: "Instrument", error: Exception) -> None:
        """Flag an instrument in this scan. The cause is logged when the trouble begins."""
        self.values[instrument.at] |= 1
        if instrument.name not in self._faults:
            self.event("%s: %s" % (instrument.name, error if isinstance(error, OSError) else repr(error)))
        self._faults[instrument.name] = self.scans

    def scan_text(self) -> str:
        numbers = ",".join("" if value == MISSING else str(value) for value in self._last)
        return "%08x %s" % (self.station_id, numbers)

    def reschedule(self) -> None:
        """Have the scan loop look at once at what is due, as after the clock has been set."""
        self.scheduler.wake(self._main)

    def _answer(self, line: bytes) -> "str | None":
        return commands.answer(self, line, False)

    def _answer_queries(self, line: bytes) -> "str | None":
        return commands.answer(self, line, True)

    def _queue(self, day: int, covers_s: int, make_frame: "Callable", *contents: object) -> None:
        """If memory runs out, the link gives up what it holds."""
        for last_try in (False, True):
            try:
                return self.store.add(day, make_frame(*contents, self.station_id), covers_s)
            except MemoryError:
                if last_try:
                    raise
                for console in self.consoles:
                    console.forget()

    def _chores(self) -> int:
        """A step of storage and of the link. Returns what `Scheduler` asks for."""
        spare_ms = time.ticks_diff(self._hush_from, time.ticks_ms())
        if spare_ms <= 0:
            return 60000
        self._watchdog.mark(watchdog.STORAGE)
        sleep_ms = 0 if self.store.work(spare_ms > _ROOMY_MS) else 60000
        self._watchdog.mark(watchdog.LINK)
        for console in self.consoles:
            if time.ticks_diff(time.ticks_ms(), self._hush_from) >= 0:
                break  # a slow card and a slow command together would outlast the hush
            wanted_ms = console.work()
            if abs(wanted_ms) < abs(sleep_ms):
                sleep_ms = wanted_ms
        if self.stop_requested:
            raise Stop(self.stop_requested)
        if sleep_ms:
            self._starved = False
        return sleep_ms

    def _catch_up(self) -> None:
        """If a whole cycle has left the chores no gap to finish in, they take their time now."""
        if self._starved:
            self._hush_from = time.ticks_add(time.ticks_ms(), _CHORES_MS)
            while (sleep_ms := self._chores()) <= 0:
                self._watchdog.feed()
                time.sleep_ms(-sleep_ms)
            self._watchdog.mark(watchdog.SCAN_LOOP)
        self._starved = True

    def _guard(self, instrument: "Instrument", task: "Task") -> "Task":
        """A task that has raised cannot go on. Its instrument rests, and a restart is tried later."""
        try:
            yield from task
        except Exception as error:
            self._broken.append(instrument)
            self.fault(instrument, error)
            yield _HEALTHY_MS
            self.stop_requested = "restart"

    def _keep_watch(self) -> "Task":
        """Forget past crashes once the run has proved sound; end a pause that nobody has ended."""
        if self.maintenance:
            yield _PAUSE_MS[self.mode]
            raise Stop("restart")
        yield _HEALTHY_MS
        self.state.set("crashes", 0)
        while True:
            yield _HOUR_MS
            self.renew_ration()

    def _loop(self) -> "Task":
        clock = self.clock
        yield from clock.sync()
        self.started = True
        self.event("start: firmware %s, %s mode, after %s" % (self.version, self.mode, self.restart_cause))
        while True:
            clock.now()
            days, second = divmod((clock.second // self.interval_s + 1) * self.interval_s, dates.DAY_S)
            day = clock.day + days
            wait_ms = clock.until(day, second)
            self._hush_from = time.ticks_add(time.ticks_ms(), wait_ms - _HUSH_MS)
            if wait_ms > _SYNC_LEAD_MS:
                yield wait_ms - _SYNC_LEAD_MS
                yield from clock.sync()
                wait_ms = clock.until(day, second)
            if not -500 * self.interval_s < wait_ms <= _HUSH_MS:
                continue  # the clock has been stepped
            yield max(wait_ms, 0)
            self.testing = self.test_requested
            self.test_requested = False
            if self.instruments and (self.testing or not self.maintenance):
                yield from self._scan(day, second)
            gc.collect()
            self._catch_up()

    def _scan(self, day: int, second: int) -> "Task":
        values = self.values
        values[:] = self._blank
        late_ms = -self.clock.until(day, second)
        sun.position(self.sun, self._site, day, 1000 * second)
        yield from self._measure_all(1000 * self.interval_s - late_ms - _HUSH_MS - _CHORES_MS)
        for index, instrument in enumerate(self.instruments):
            self._watchdog.mark(watchdog.INSTRUMENT + index)
            try:
                if instrument in self._broken:
                    raise OSError("has stopped")
                instrument.compute()
            except Exception as error:
                self.fault(instrument, error)
            if self._faults.get(instrument.name, self.scans) + _RECOVERED_SCANS <= self.scans:
                del self._faults[instrument.name]
                self.event("%s: working again" % instrument.name)
        self._watchdog.mark(watchdog.SCAN_LOOP)
        values[logformat.DAY] = day
        values[logformat.SECOND] = second
        values[logformat.ZENITH] = self.sun.zenith_mdeg
        values[logformat.AZIMUTH] = self.sun.azimuth_mdeg
        values[logformat.FLAGS] = self.store.flags | (logformat.LATE if late_ms > _LATE_MS else 0)
        if not self.clock.trusted():
            values[logformat.FLAGS] |= logformat.CLOCK_UNTRUSTED
        if not self.maintenance:
            self._queue(day, self.interval_s, logformat.scan_frame, values, self._widths)
        self._last[:] = values
        self.scans += 1
        try:
            for console in self.consoles:
                if console.listening():
                    console.send("scan " + self.scan_text())
        except MemoryError:
            pass  # a client asks for `last`

    def _measure_all(self, allowed_ms: int) -> "Task":
        deadline = time.ticks_add(time.ticks_ms(), allowed_ms)
        for index, instrument in enumerate(self.instruments):
            self._measuring[instrument] = task = self._measure(instrument)
            self.scheduler.add(task, watchdog.INSTRUMENT + index)
        while self._measuring and allowed_ms > 0:
            yield allowed_ms
            allowed_ms = time.ticks_diff(deadline, time.ticks_ms())
        while self._measuring:
            instrument, task = self._measuring.popitem()
            self.scheduler.cancel(task)
            self.fault(instrument, OSError("not finished within the interval"))

    def _measure(self, instrument: "Instrument") -> "Task":
        try:
            if instrument not in self._broken:
                yield from instrument.measure()
        except Exception as error:
            self.fault(instrument, error)
        del self._measuring[instrument]
        if not self._measuring:
            self.reschedule()
