"""What is known about the logger being watched."""

import time
from collections import deque

from shadowband.device.link.feed import Health, Lost, News, Scan
from shadowband.device.link.files import Header
from shadowband.errors import ShadowbandError
from shadowband.logs.crosscheck import Crosscheck
from shadowband.logs.reader import Event
from shadowband.record.description import Description, Flag
from shadowband.record.scans import Scans

_HISTORY = 400  # scans: one to a column of the widest terminal
_EVENTS = 50


class Watch:
    """`check` runs over all scans of the present description; `unchecked` says why it cannot, if so."""

    def __init__(self) -> None:
        self.description: Description | None = None
        self.health: Health | None = None
        self.lost = ""
        self.count = 0
        self.latest: Scans | None = None
        self.latest_at = 0.0
        self.history: dict[str, deque[float]] = {}
        self.events: deque[Event] = deque(maxlen=_EVENTS)
        self.check = Crosscheck()
        self.unchecked = ""

    def add(self, news: News) -> None:
        self.lost = news.reason if isinstance(news, Lost) else ""
        match news:
            case Header():
                self.description = news.description
                self.latest, self.check, self.unchecked = None, Crosscheck(), ""
                self.history = {field.name: deque(maxlen=_HISTORY) for field in news.description.shown()}
            case Health():
                self.health = news
            case Event():
                self.events.append(news)
            case Scan():
                self._add_scan(news.scans)

    def _add_scan(self, scans: Scans) -> None:
        self.count += 1
        logger_s = time.time() + self.health.clock_error_s if self.health else 0
        self.latest, self.latest_at = scans, time.monotonic() - max(logger_s - scans.time[0].astype(int), 0)
        for name, values in self.history.items():
            values.append(float(scans.values[name][0]))
        try:
            self.check.add(scans)
        except ShadowbandError as error:  # as for a station key that is newer than this release
            self.unchecked = str(error)


def raised(scans: Scans | None) -> list[Flag]:
    """A scan's flags, with the routine ones last."""
    flags = [flag for flag in scans.description.flags if scans.flags[flag.name][0]] if scans else []
    return sorted(flags, key=lambda flag: flag.routine)
