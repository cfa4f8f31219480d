"""Runs tasks side by side and sleeps between them."""

import time

from sblogger.sleep import Sleeper
from sblogger.watchdog import Watchdog
from sbshared.native import Callable, Task, const

_SHORTEST_SLEEP_MS = const(6)
_SHORTEST_GAP_MS = const(60)  # for chores


class Scheduler:
    """A task is a generator that yields the milliseconds until it next wants to run.

    `chores` is called in the gaps. It returns how long the board may sleep: 0 if it has more to do, and
    a negative time to wait awake. While `stay_awake` is above zero, no wait stops the clocks.
    """

    def __init__(self, watchdog: Watchdog, sleeper: Sleeper, chores: "Callable[[], int]") -> None:
        self._sleeper = sleeper
        self._watchdog = watchdog
        self._chores = chores
        self._tasks: list = []  # each is [due ticks, generator, watchdog mark]
        self._sleep_ms = 0
        self.stay_awake = 0

    def add(self, task: Task, mark: int) -> None:
        self._tasks.append([time.ticks_ms(), task, mark])

    def wake(self, task: Task) -> None:
        """End a task's wait early."""
        for entry in self._tasks:
            if entry[1] is task:
                entry[0] = time.ticks_ms()

    def cancel(self, task: Task) -> None:
        for index, entry in enumerate(self._tasks):
            if entry[1] is task:
                del self._tasks[index]
                break
        task.close()

    def run(self, main: Task, mark: int) -> None:
        """Until `main` ends."""
        self.add(main, mark)
        watchdog = self._watchdog
        ticks_diff = time.ticks_diff
        while True:
            watchdog.feed()
            first = self._tasks[0]
            for entry in self._tasks:
                if ticks_diff(entry[0], first[0]) < 0:
                    first = entry
            wait_ms = ticks_diff(first[0], time.ticks_ms())
            if wait_ms > 0:
                self._pause(first, wait_ms)
                continue
            watchdog.mark(first[2])
            try:
                wait_ms = next(first[1])
            except StopIteration:
                if first[1] is main:
                    return
                self.cancel(first[1])
            else:
                first[0] = time.ticks_add(time.ticks_ms(), wait_ms)

    def _pause(self, entry: list, wait_ms: int) -> None:
        """Waits once, perhaps not long enough: USB traffic ends a light sleep early."""
        awake = self.stay_awake or self._sleep_ms < 0
        if wait_ms >= _SHORTEST_GAP_MS:
            self._sleep_ms = self._chores()
            awake = self.stay_awake or self._sleep_ms < 0
            self._watchdog.feed()
            wait_ms = min(time.ticks_diff(entry[0], time.ticks_ms()), abs(self._sleep_ms))
            wait_ms = min(wait_ms, self._watchdog.longest_sleep_ms)
        if wait_ms >= _SHORTEST_SLEEP_MS and not awake:
            self._sleeper.sleep(wait_ms)
        elif wait_ms > 0:
            time.sleep_ms(wait_ms)
