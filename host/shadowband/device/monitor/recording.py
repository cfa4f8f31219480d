"""What the monitor sees, written as a log like the card's."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from sbshared import dates, logformat
from shadowband.device.link.feed import News, Scan
from shadowband.device.link.files import Header
from shadowband.errors import ShadowbandError
from shadowband.logs.reader import Event
from shadowband.record.scans import EPOCH


@contextmanager
def recording(path: Path) -> Iterator[Callable[[News], None]]:
    """Each record is written as it comes, so the file can be read at any time. An empty one is removed."""
    try:
        file = path.open("xb")
    except FileExistsError as error:
        raise ShadowbandError(f"{path} exists and would be lost. Record to a new file.") from error
    except OSError as error:
        raise ShadowbandError(f"Cannot write {path}: {error.strerror}.") from error
    station_id = 0
    records = 0

    def record(news: News) -> None:
        nonlocal station_id, records
        match news:
            case Header():
                station_id = news.description.station_id
                # A header starts a sector, and a reader looks for records only where there is room for one.
                gap = -file.tell() % logformat.SECTOR + logformat.SECTOR if file.tell() else 0
                file.write(bytes(gap) + news.data)
            case Scan():
                file.write(news.frame)
                records += 1
            case Event():
                day, second = divmod(int((news.time - EPOCH) / np.timedelta64(1, "s")), dates.DAY_S)
                file.write(logformat.event_frame(day, second, news.text, station_id))
                records += 1
        file.flush()

    try:
        with file:
            yield record
    finally:
        if not records:
            path.unlink()
