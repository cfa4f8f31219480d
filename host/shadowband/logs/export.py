"""An archive as the table that every output format holds: one row per scan, or per interval."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from shadowband.logs.archive import Archive
from shadowband.logs.averages import Grid, Intervals
from shadowband.logs.sources import Progress, plural
from shadowband.record.description import Field
from shadowband.record.scans import Scans, iso_time

Label = Literal["start", "middle", "end"]

MAX_AVERAGE_MINUTES = 60
LABEL_SHARES = {"start": 0.0, "middle": 0.5, "end": 1.0}
_STATISTICS = {
    "mean": "",
    "total": "total",
    "std": "standard deviation",
    "min": "lowest",
    "max": "highest",
    "count": "number of scans averaged",
}


@dataclass(frozen=True)
class Column:
    """`statistic` is "sample" or a key of _STATISTICS. `field` is None for a count of whole scans."""

    name: str
    meaning: str
    unit: str = "1"
    decimals: int = 0
    statistic: str = "count"
    field: Field | None = None


@dataclass(frozen=True)
class Rows:
    """`bounds` holds each interval's start and end by name, and is empty for scans."""

    time: np.ndarray
    values: dict[str, np.ndarray]
    flags: dict[str, np.ndarray]
    bounds: dict[str, np.ndarray]


class Export:
    """`written`, `spoiled` and `notices` are complete once `rows` has ended."""

    def __init__(
        self,
        archive: Archive,
        raw: bool = False,
        minutes: int | None = None,
        label: Label = "start",
        uncertainty: bool = False,
    ) -> None:
        self.archive = archive
        self.description = description = archive.description
        self.minutes = minutes
        self.label = label
        self.written = self.spoiled = 0
        self.bounds = ["interval_start", "interval_end"] if minutes else []
        self.uncertainty = archive.uncertainty() if uncertainty else None
        self._intervals = self.uncertainty.intervals if self.uncertainty else {}
        twins = self.uncertainty.twins if self.uncertainty else {}
        self._fields = [f for field in description.shown(raw) for f in (field, twins.get(field.name)) if f]
        if minutes:
            pooled = {name for field in self._fields for name in description.spread_of(field.name)}
            self._fields = [field for field in self._fields if field.name not in pooled]
            self.columns = [c for field in self._fields for c in self._columns(field, _statistics(field)[0])]
            self.columns += [_column(f, name) for f in self._fields for name in _statistics(f)[1:]]
            self.columns += [
                Column("scans", "Scans in the interval"),
                Column(
                    "scans_spoiled", "Scans of which a flag kept some or all values out of the statistics"
                ),
            ]
        else:
            self.columns = [column for field in self._fields for column in self._columns(field, "sample")]

    def rows(self, report: Progress = lambda fraction: None) -> Iterator[Rows]:
        grid = Grid(60 * (self.minutes or 1), self.label == "end")
        for scans in self.archive.chunks(grid, report, self.uncertainty):
            rows = self._average(scans, grid) if self.minutes else self._samples(scans)
            self.written += len(rows.time)
            values = {column.name: _rounded(rows.values[column.name], column) for column in self.columns}
            yield Rows(rows.time, values, rows.flags, rows.bounds)

    @property
    def notices(self) -> list[str]:
        notices = list(self.archive.notices)
        sampled = [f.name for f in self._fields if f.is_duration or self.description.spread_of(f.name)]
        if self.minutes and self.label != "end" and sampled:
            notices.append(
                f"Sampled values such as {sampled[0]} cover the {self.description.interval_s} s before each "
                "scan, so their intervals lie that much before the stated ones. The label `end` avoids this."
            )
        if self.uncertainty and self.uncertainty.notice:
            notices.append(self.uncertainty.notice)
        if self.spoiled:
            notices.append(f"Flags kept values of {plural(self.spoiled, 'scan')} out of the averages.")
        return notices

    def calibration(self) -> list[dict[str, Any]]:
        """For each period, the keys of the station file behind its values."""
        return [
            {
                "first": iso_time(period.first),
                "last": iso_time(period.last),
                "scans": period.scans,
                "firmware": period.logged.firmware,
                "recomputed": self.archive.selection.station is not None,
                "station": period.used.station,
            }
            for period in self.archive.periods
        ]

    def _columns(self, field: Field, statistic: str) -> list[Column]:
        """The field's, and that of its interval if it has one."""
        return [_column(f, statistic) for f in (field, self._intervals.get(field.name)) if f]

    def _samples(self, scans: Scans) -> Rows:
        widths = {field.name: scans.budgets[name].u95 for name, field in self._intervals.items()}
        return Rows(scans.time, scans.values | widths, scans.flags, {})

    def _average(self, scans: Scans, grid: Grid) -> Rows:
        intervals, step_s = Intervals(scans, grid), grid.step_s
        values: dict[str, np.ndarray] = {}
        spoiled = np.zeros(len(scans), bool)
        for field in self._fields:
            statistics = intervals.statistics(field)
            values |= {_name(field, name): getattr(statistics, name) for name in _statistics(field)}
            spoiled |= intervals.spoiled(field.name)
        values |= {field.name: intervals.budget(name).u95 for name, field in self._intervals.items()}
        self.spoiled += int(spoiled.sum())
        return Rows(
            intervals.start + round(LABEL_SHARES[self.label] * step_s),
            values | {"scans": intervals.scans, "scans_spoiled": intervals.total(spoiled)},
            {name: intervals.total(raised) > 0 for name, raised in scans.flags.items()},
            dict(zip(self.bounds, (intervals.start, intervals.start + step_s), strict=True)),
        )


def _statistics(field: Field) -> tuple[str, ...]:
    return ("total", "count") if field.is_duration else ("mean", "std", "min", "max", "count")


def _name(field: Field, statistic: str) -> str:
    return field.name if statistic in ("sample", "mean", "total") else f"{field.name}_{statistic}"


def _column(field: Field, statistic: str) -> Column:
    meaning = f"{field.meaning}: {words}" if (words := _STATISTICS.get(statistic)) else field.meaning
    if statistic == "count":
        return Column(_name(field, statistic), meaning, field=field)
    digits = round(-math.log10(field.scale), 6)
    # One more digit where the board's step is no power of ten, and where averaging has gained one.
    decimals = max(math.ceil(digits) + (digits % 1 != 0 or statistic in ("mean", "std")), 1)
    return Column(_name(field, statistic), meaning, field.unit, decimals, statistic, field)


def _rounded(values: np.ndarray, column: Column) -> np.ndarray:
    if column.statistic == "count":
        return values.astype(np.int32)
    return np.where(np.isfinite(values), values.round(column.decimals) + 0.0, np.nan)
