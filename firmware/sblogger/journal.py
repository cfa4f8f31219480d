"""Hands scans and events to the store, and shows events on the link."""

from sblogger.clock import Clock
from sblogger.console import Console
from sblogger.store import Store
from sbshared import link, logformat
from sbshared.native import Callable, const

_EVENTS_AN_HOUR = const(10)  # of one kind, which is told by how the text starts
_KIND_LETTERS = const(10)


class Journal:
    """The clock and the store report to it, so they are made after it and then set here."""

    clock: Clock
    store: Store

    def __init__(self, station_id: int) -> None:
        self.consoles: list[Console] = []
        self._station_id = station_id
        self._counts: dict = {}

    def event(self, text: str) -> None:
        """Log a line of text, and show it on the link. One that keeps coming is only counted."""
        try:
            kind = text[:_KIND_LETTERS]
            self._counts[kind] = count = self._counts.get(kind, 0) + 1
            if count <= _EVENTS_AN_HOUR:
                clock = self.clock
                clock.now()
                self.add(clock.day, 0, logformat.event_frame, clock.day, clock.second, text)
                for console in self.consoles:
                    console.send("event %s %s" % (clock.iso(), link.clean(text)))
        except MemoryError:
            pass  # scans matter more

    def end_hour(self) -> None:
        """Tell of the events that were only counted, and start counting again."""
        counts, self._counts = self._counts, {}
        for kind, count in counts.items():
            if count > _EVENTS_AN_HOUR:
                self.event('log: left out %d more events that start "%s"' % (count - _EVENTS_AN_HOUR, kind))

    def add(self, day: int, covers_s: int, make_frame: Callable, *contents: object) -> None:
        """If memory runs out, the link gives up what it holds."""
        for last_try in (False, True):
            try:
                return self.store.add(day, make_frame(*contents, self._station_id), covers_s)
            except MemoryError:
                if last_try:
                    raise
                for console in self.consoles:
                    console.forget()
