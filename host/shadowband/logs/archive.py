"""Any number of logs as one series in time order, each scan once, read a few days at a time."""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from os import PathLike

import numpy as np

from sbshared.logformat import CRC_SIZE
from shadowband.errors import ShadowbandError
from shadowband.logs.averages import Grid
from shadowband.logs.frames import Event, records_at, scan_size
from shadowband.logs.reader import Stretch, log_files, read_bytes
from shadowband.logs.recompute import caveats, recompute
from shadowband.logs.sources import Progress, Sources, plural
from shadowband.logs.uncertainty import Uncertainty, assess
from shadowband.logs.union import TIME_REPEATED, interleave, unite
from shadowband.record.description import Description
from shadowband.record.scans import Scans, decode, iso_time
from shadowband.station.model import Station

CHUNK_SCANS = 16384
_LEAD_SCANS = 64  # read before a chunk, since a recomputed scan is judged with those before it
_SAME_PLACE_DEGREES = 0.01
_SECONDS = Grid()


@dataclass(frozen=True)
class Selection:
    """Scans from `start` to `end`, recomputed under `station` if there is one.

    The period holds its start and not its end, or with `holds_end` the other way round.
    """

    start: np.datetime64 | None = None
    end: np.datetime64 | None = None
    station: Station | None = None
    same_station: bool = False
    holds_end: bool = False

    def holds(self, times: np.ndarray) -> np.ndarray:
        inside = np.ones(len(times), bool)
        if self.start is not None:
            inside &= times > self.start if self.holds_end else times >= self.start
        if self.end is not None:
            inside &= times <= self.end if self.holds_end else times < self.end
        return inside


@dataclass(frozen=True)
class Period:
    """The scans logged under one description. `used` is the one behind their exported values."""

    logged: Description
    used: Description
    first: np.datetime64
    last: np.datetime64
    scans: int


class Archive:
    """Only an index of the scans is held. `chunks` reads them again, and checks them again.

    `times`, `trusted` and `intervals_s` have an entry for each scan.
    """

    def __init__(
        self,
        paths: Iterable[str | PathLike[str]],
        selection: Selection | None = None,
        report: Progress = lambda fraction: None,
    ) -> None:
        self.selection = selection = selection or Selection()
        sources = Sources(log_files(paths))
        self.files = sources.files
        self._stretches: list[Stretch] = []
        events: list[Event] = []
        for log in sources.logs(report):
            self._stretches += log.stretches
            events += log.events
        self.skipped, self.notices = sources.skipped, sources.notices
        unique = sorted(dict.fromkeys(events), key=lambda event: event.time)
        inside = selection.holds(np.array([event.time for event in unique], "datetime64[s]"))
        self.events = [event for event, wanted in zip(unique, inside, strict=True) if wanted]
        self.periods: list[Period] = []
        self.times = np.empty(0, "datetime64[s]")
        self.duplicates = self.repeated = 0
        if self._stretches:
            self._index()
        if self.periods:
            self._compare_periods()

    @property
    def description(self) -> Description:
        """The fields and flags of every period. It is an error to ask an archive with no scans."""
        if self.periods:
            return self._description
        if self._stretches:
            times = np.concatenate([stretch.times for stretch in self._stretches])
            raise ShadowbandError(
                f"No scan lies between the start and the end given. The logs run from "
                f"{iso_time(times.min())} to {iso_time(times.max())}."
            )
        subject = f"{self.files[0]} holds" if len(self.files) == 1 else f"The {len(self.files)} logs hold"
        if self.skipped:
            raise ShadowbandError(f"{subject} no intact scan, only {plural(self.skipped, 'damaged record')}.")
        if self.events:
            raise ShadowbandError(
                f"{subject} {plural(len(self.events), 'event')} but no scans. "
                "`shadowband export --events` lists them, and may show why."
            )
        raise ShadowbandError(f"{subject} a header but no scans. Give logs of a time when the logger ran.")

    def uncertainty(self) -> Uncertainty:
        return Uncertainty(self.description, [period.used for period in self.periods], self.selection.station)

    def chunks(
        self,
        grid: Grid = _SECONDS,
        report: Progress = lambda fraction: None,
        uncertainty: Uncertainty | None = None,
    ) -> Iterator[Scans]:
        """Every scan, with its budgets for an `uncertainty`. No chunk ends within an interval of `grid`."""
        start = 0
        while start < len(self.times):
            last = self.times[start : start + CHUNK_SCANS][-1]
            stop = int(np.searchsorted(self.times, grid.next_from(last)))
            lead = min(start, _LEAD_SCANS) if self.selection.station or uncertainty else 0
            scans = self._read(slice(start - lead, stop), bool(uncertainty)).select(slice(lead, None))
            yield uncertainty.complete(scans) if uncertainty else scans
            report(stop / len(self.times))
            start = stop

    def _index(self) -> None:
        stretches = self._stretches
        descriptions = {stretch.description.station_id: stretch.description for stretch in stretches}
        sizes = [len(stretch.times) for stretch in stretches]
        owners = np.repeat(np.arange(len(stretches), dtype=np.int32), sizes)
        times, starts, crcs, trusted = (
            np.concatenate([getattr(stretch, name) for stretch in stretches])
            for name in ("times", "starts", "crcs", "trusted")
        )
        # A frame's CRC covers its description and its bytes, so with the time it identifies a scan.
        rows = np.flatnonzero(self.selection.holds(times))
        rows = rows[np.lexsort((crcs[rows], times[rows]))]
        fresh = np.ones(len(rows), bool)
        fresh[1:] = (np.diff(times[rows]).view(np.int64) != 0) | (np.diff(crcs[rows]) != 0)
        self.duplicates = int((~fresh).sum())
        rows = np.sort(rows[fresh])
        rows = rows[np.argsort(times[rows], kind="stable")]  # equal times stay in the order of writing
        self.times, self._owners, self._starts, self._crcs = (
            times[rows],
            owners[rows],
            starts[rows],
            crcs[rows],
        )
        self.trusted = trusted[rows]
        self.intervals_s = np.array([s.description.interval_s for s in stretches], np.int32)[self._owners]

        self._ids = np.array([stretch.description.station_id for stretch in stretches], np.uint32)
        ids = self._ids[self._owners]
        for station_id, description in descriptions.items():
            if len(own := self.times[ids == station_id]):
                self.periods.append(Period(description, description, own[0], own[-1], len(own)))
        self.periods.sort(key=lambda period: period.last)

    def _compare_periods(self) -> None:
        if not self.selection.same_station:
            _check_one_station(self.periods)
        if station := self.selection.station:
            for number, period in enumerate(self.periods):
                used, notices = caveats(period.logged, station)
                self.periods[number] = replace(period, used=used)
                self.notices += [notice for notice in notices if notice not in self.notices]
        elif len(self.periods) > 1:
            spans = "; ".join(f"{iso_time(p.first)} to {iso_time(p.last)}" for p in self.periods)
            self.notices.append(
                f"The logs were made with {len(self.periods)} station files or firmware versions ({spans}). "
                "Each scan has the constants it was logged with; --station recomputes all with one set."
            )
        if len(doubted := self.times[~self.trusted]):
            self.notices.append(
                f"The clock was in doubt in {plural(len(doubted), 'scan')}, dated {iso_time(doubted[0])} to "
                f"{iso_time(doubted[-1])}. They are flagged clock_untrusted, and their times may be wrong."
            )
        self._description = unite([period.used for period in self.periods])
        repeated = self.times[1:][self.times[1:] == self.times[:-1]]
        self.repeated = len(repeated)
        if self.repeated:
            self.notices.append(
                f"{plural(self.repeated, 'scan')} from {iso_time(repeated[0])} to {iso_time(repeated[-1])} "
                f"repeat the time of another with other values. All are kept, flagged {TIME_REPEATED.name}."
            )

    def _read(self, span: slice, assessed: bool) -> Scans:
        owners, starts, crcs = self._owners[span], self._starts[span], self._crcs[span]
        parts = []
        for station_id in np.unique(self._ids[owners]):
            rows, records = [], []
            for owner in np.unique(owners[self._ids[owners] == station_id]):
                stretch = self._stretches[owner]
                rows.append(np.flatnonzero(owners == owner))
                records.append(_reread(stretch, starts[rows[-1]], crcs[rows[-1]]))
            order = np.argsort(np.concatenate(rows))
            plain = np.concatenate([part.view(f"V{part.itemsize}") for part in records])[order]
            scans = decode(stretch.description, plain.view(records[0].dtype))
            if self.selection.station:
                scans = recompute(scans, self.selection.station)
            if assessed:
                scans = assess(scans, self.selection.station)
            parts.append((np.concatenate(rows)[order], scans))
        return interleave(self.description, parts)


def _reread(stretch: Stretch, starts: np.ndarray, crcs: np.ndarray) -> np.ndarray:
    size, seed = scan_size(stretch.description), stretch.description.station_id
    first, length = int(starts.min()), int(starts.max() - starts.min()) + size
    data = read_bytes(stretch.path, first, length)
    starts = starts - first
    found = [zlib.crc32(data[at : at + size - CRC_SIZE], seed) for at in starts.tolist()]
    if found != crcs.tolist():
        raise ShadowbandError(f"{stretch.path} changed while it was being read. Copy it and try again.")
    return records_at(data, starts, stretch.description)


def _check_one_station(periods: list[Period]) -> None:
    latest = periods[-1].logged.site
    for period in periods:
        site = period.logged.site
        moved = max(abs(site[key] - latest[key]) for key in ("latitude", "longitude"))
        if site["name"] != latest["name"] or moved > _SAME_PLACE_DEGREES:
            both = " and ".join(
                f'"{s["name"]}" at {s["latitude"]:g}, {s["longitude"]:g}' for s in (site, latest)
            )
            raise ShadowbandError(
                f"The logs are from different stations: {both}. Take each by itself or, if it is one station "
                "whose name or place was corrected, add --same-station."
            )
