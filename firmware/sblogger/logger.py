"""The scan loop. It knows instruments only through the Instrument interface."""

import gc
import sys
import time

from sblogger import rare, watchdog
from sblogger.card import Card
from sblogger.clock import Clock
from sblogger.commands import Controls
from sblogger.console import Console
from sblogger.context import Context
from sblogger.drivers.ds3231 import DS3231
from sblogger.hardware import Hardware
from sblogger.journal import Journal
from sblogger.scheduler import Scheduler
from sblogger.sleep import Sleeper
from sblogger.state import State
from sblogger.store import Store
from sblogger.usb import Usb
from sbshared import dates, logformat, sun
from sbshared.fixed import blank
from sbshared.native import TYPE_CHECKING, Callable, Task, const

if TYPE_CHECKING:
    from sblogger.instruments import Instrument

# Chores are the steps of storage and of the link.
_NO_CHORES_MS = const(1400)  # none starts from this long before a scan until its end: the slowest takes 1.2 s
_CHORES_MS = const(1000)  # of every cycle are kept for them
_LONG_GAP_MS = const(2100)  # is enough for a card's longest time-out
_SYNC_LEAD_MS = const(1020)
_LATE_MS = const(500)
_RECOVERED_SCANS = const(10)  # so that a loose wire does not fill the log with events
_HOUR_MS = const(3600000)
_SAFE_MODE_MS = const(300000)


class Stop(BaseException):
    """Ends the run. The argument is "restart" or "repl"."""


def _leave() -> None:
    raise Stop("repl")


class Logger:
    """`mode` is "logging", or "maintenance" or "safe", in which only the link runs."""

    def __init__(
        self, config: dict, folder: str, state: State, dog: watchdog.Watchdog, mode: str, cause: str
    ) -> None:
        self._watchdog = dog
        self._journal = journal = Journal(config["station_id"])
        event = journal.event
        quirks = config["board"]["quirks"]
        usb = Usb(quirks) if "usb_control_address" in quirks else None
        scheduler = Scheduler(dog, Sleeper(config["board"], usb), self._chores)
        hardware = Hardware(config["board"])
        journal.clock = clock = Clock(DS3231(hardware.i2c), state, event)
        card = Card(hardware, dog.feed, state, config["station_id"])
        journal.store = self._store = store = Store(config, card, folder + "/header.bin", event)
        self._context = context = Context(config, hardware, scheduler, clock, state, event)
        store.paused = context.maintenance = mode != "logging"

        self._widths = bytes(config["widths"])
        self._measuring: dict = {}
        self._main = self._loop()
        self._started = self._chores_left = False

        self._controls = controls = Controls(config, context, store, self._main, mode, cause)
        self._consoles = consoles = journal.consoles
        consoles.append(Console(sys.stdin.buffer, sys.stdout.buffer, usb, controls.answer, _leave))
        if config["link_baud"]:
            uart = hardware.uart("link_uart", config["link_baud"])
            answer = controls.answer_query if config["link_read_only"] else controls.answer
            consoles.append(Console(uart, uart, None, answer, None))
        self._chores_until = time.ticks_ms()

    def add(self, create: Callable, config: dict) -> None:
        self._context.instruments.append(create(config, self._context))

    def run(self) -> None:
        """Ends only by an exception, usually Stop."""
        self._context.hardware.forget_wiring()
        self._context.scheduler.add(self._keep_house(), watchdog.SCAN_LOOP)
        self._context.scheduler.run(self._main, watchdog.SCAN_LOOP)

    def close(self, ending: str) -> None:
        """Log how the run ended, if its start was logged, and write out all that is waiting."""
        try:
            if self._started:
                self._journal.end_hour()
                self._journal.event("stop: " + ending)
                self._store.close()
                for console in self._consoles:
                    console.flush()
        except Exception:
            pass  # whatever broke the logger must not stand in the way of the restart

    def _chores(self) -> int:
        """A step of storage and of the link. Returns what `Scheduler` asks for."""
        spare_ms = time.ticks_diff(self._chores_until, time.ticks_ms())
        if spare_ms <= 0:
            return 60000
        self._watchdog.mark(watchdog.STORAGE)
        sleep_ms = 0 if self._store.work(spare_ms > _LONG_GAP_MS) else 60000
        self._watchdog.mark(watchdog.LINK)
        for console in self._consoles:
            if time.ticks_diff(time.ticks_ms(), self._chores_until) >= 0:
                break  # a slow card and a slow command together would delay the scan
            wanted_ms = console.work()
            if abs(wanted_ms) < abs(sleep_ms):
                sleep_ms = wanted_ms
        if self._context.stop_requested:
            raise Stop(self._context.stop_requested)
        if sleep_ms:
            self._chores_left = False
        return sleep_ms

    def _catch_up(self) -> None:
        """If a whole cycle has left the chores no gap to finish in, they take their time now."""
        if self._chores_left:
            self._chores_until = time.ticks_add(time.ticks_ms(), _CHORES_MS)
            while (sleep_ms := self._chores()) <= 0:
                self._watchdog.feed()
                time.sleep_ms(-sleep_ms)
            self._watchdog.mark(watchdog.SCAN_LOOP)
        self._chores_left = True

    def _keep_house(self) -> Task:
        """Forget past crashes once the run has proved sound; end a pause that nobody has ended."""
        if self._context.maintenance:
            yield _SAFE_MODE_MS if self._controls.mode == "safe" else _HOUR_MS
            raise Stop("restart")
        yield watchdog.HEALTHY_MS
        self._context.state.set("crashes", 0)
        while True:
            yield _HOUR_MS
            self._journal.end_hour()

    def _loop(self) -> Task:
        context = self._context
        controls = self._controls
        clock = context.clock
        interval_s = context.interval_s
        yield from clock.sync()
        self._started = True
        context.event(
            "start: firmware %s, %s mode, after %s" % (controls.version, controls.mode, controls.cause)
        )
        while True:
            clock.now()
            days, second = divmod((clock.second // interval_s + 1) * interval_s, dates.DAY_S)
            day = clock.day + days
            sun.begin_day(context.sun, day)
            wait_ms = clock.until(day, second)
            self._chores_until = time.ticks_add(time.ticks_ms(), wait_ms - _NO_CHORES_MS)
            if wait_ms > _SYNC_LEAD_MS:
                yield wait_ms - _SYNC_LEAD_MS
                yield from clock.sync()
                wait_ms = clock.until(day, second)
            if not -500 * interval_s < wait_ms <= _NO_CHORES_MS:
                continue  # the clock has been stepped
            yield max(wait_ms, 0)
            context.testing = controls.test_requested
            controls.test_requested = False
            if context.instruments and (context.testing or not context.maintenance):
                yield from self._scan(day, second)
            gc.collect()
            self._catch_up()
            # Not soon after a crash: a series of them would lead to safe mode, and scans matter more.
            if not (context.maintenance or context.state.get("crashes")) and rare.heap_is_spent():
                raise MemoryError("no room to load code")

    def _scan(self, day: int, second: int) -> Task:
        context = self._context
        values = context.values
        blank(values, 0, len(values))
        for instrument in context.instruments:
            values[instrument.at] = 0
        late_ms = -context.clock.until(day, second)
        sun.position(context.sun, context.site, day, 1000 * second)
        yield from self._measure_all(1000 * context.interval_s - late_ms - _NO_CHORES_MS - _CHORES_MS)
        for index, instrument in enumerate(context.instruments):
            self._watchdog.mark(watchdog.INSTRUMENT + index)
            try:
                if instrument.stopped:
                    raise OSError("has stopped")
                instrument.compute()
            except Exception as error:
                instrument.fault(error)
            if 0 <= instrument.failed_in <= context.scans - _RECOVERED_SCANS:
                instrument.failed_in = -1
                context.event("%s: working again" % instrument.name)
        self._watchdog.mark(watchdog.SCAN_LOOP)
        values[logformat.DAY] = day
        values[logformat.SECOND] = second
        values[logformat.ZENITH] = context.sun.zenith_mdeg
        values[logformat.AZIMUTH] = context.sun.azimuth_mdeg
        values[logformat.FLAGS] = self._store.flags | (logformat.LATE if late_ms > _LATE_MS else 0)
        if not context.clock.trusted():
            values[logformat.FLAGS] |= logformat.CLOCK_UNTRUSTED
        if not context.maintenance:
            self._journal.add(day, context.interval_s, logformat.scan_frame, values, self._widths)
        self._controls.last[:] = values
        context.scans += 1
        try:
            for console in self._consoles:
                if console.listening():
                    console.send("scan " + self._controls.scan_text())
        except MemoryError:
            pass  # a client asks for `last`

    def _measure_all(self, allowed_ms: int) -> Task:
        scheduler = self._context.scheduler
        deadline = time.ticks_add(time.ticks_ms(), allowed_ms)
        for index, instrument in enumerate(self._context.instruments):
            self._measuring[instrument] = task = self._measure(instrument)
            scheduler.add(task, watchdog.INSTRUMENT + index)
        while self._measuring and allowed_ms > 0:
            yield allowed_ms
            allowed_ms = time.ticks_diff(deadline, time.ticks_ms())
        while self._measuring:
            instrument, task = self._measuring.popitem()
            scheduler.cancel(task)
            instrument.fault(OSError("not finished within the interval"))

    def _measure(self, instrument: "Instrument") -> Task:
        try:
            if not instrument.stopped:
                yield from instrument.measure()
        except Exception as error:
            instrument.fault(error)
        del self._measuring[instrument]
        if not self._measuring:
            self._context.scheduler.wake(self._main)
