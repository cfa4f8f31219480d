"""An archive boiled down to what a page can show: statistics in bins of time, flag counts and gaps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from shadowband.errors import ShadowbandError
from shadowband.logs.archive import Archive, Selection
from shadowband.logs.averages import Grid, Intervals
from shadowband.logs.sources import Progress, plural
from shadowband.logs.uncertainty import Uncertainty
from shadowband.record.budget import SOURCES
from shadowband.record.description import SPREAD, Flag
from shadowband.record.scans import Scans, iso_time

DAY_S = 86400
BUDGET_ZENITH = 80
_WHOLE_DAY_S = 0.9 * DAY_S
_MAX_BINS = 4500
_STEPS_S = (10, 20, 30, 60, 120, 300, 600, 900, 1800, 3600)
_APART = np.timedelta64(30, "D")
_EARLIEST, _LATEST = np.datetime64("1990-01-01"), np.datetime64("2200-01-01")
_STATISTICS = ("mean", "min", "max", "count")


@dataclass
class Raised:
    flag: Flag
    scans: int
    first: np.datetime64
    last: np.datetime64


class Digest:
    """The bins cover `start` to `end` every `step_s`, and are indexed by their starts.

    `mean`, `min`, `max` and `count` have a column per field, and `flags` one per flag, counting scans.
    `tally` has the columns `scans`, `warned` (with a flag that is not routine) and `seconds` (covered).
    `raised` and `warned` count every scan, even one that is left off the time axis.

    `u95` has a column for each result with an interval: the half-width of each bin's mean. `budgets` gives
    each one's sums over the single scans with the sun above BUDGET_ZENITH: of their number, their values,
    their half-widths, and the size of each source.
    """

    def __init__(self, archive: Archive, report: Progress) -> None:
        self.archive = archive
        self.description = archive.description
        self.notices = list(archive.notices)
        shown = _plausible(archive)
        times, intervals_s = archive.times[shown], archive.intervals_s[shown]
        if hidden := len(archive.times) - len(times):
            self.notices.append(
                f"The plots leave out {plural(hidden, 'scan')} whose doubtful dates lie far from the rest. "
                "To see them, choose their dates with --start and --end."
            )
        self.start, self.end = times[0], times[-1] + intervals_s[-1]
        self.days = (self.end - self.start) / np.timedelta64(1, "D")
        self.zone_hours = round(self.description.site["longitude"] / 15)
        least = max(self.days * DAY_S / _MAX_BINS, intervals_s.max())
        self.step_s = next((step for step in _STEPS_S if step >= least), _STEPS_S[-1])
        if intervals_s.min() == least:
            self.step_s = int(least)
        self.gaps = _gaps(times, intervals_s, archive.selection)
        self.coverage = len(times) / (len(times) + self.gaps["missed"].sum())

        self.fields = [field for field in self.description.shown() if field.relation not in SPREAD]
        self.raised: dict[str, Raised] = {}
        self.warned = 0
        self.uncertainty: Uncertainty | None = None
        try:
            self.uncertainty = archive.uncertainty()
        except ShadowbandError as error:  # the rest of the page needs no more than the logs' headers
            self.notices.append(f"No intervals are shown. {error}")
        assessed = self.uncertainty.intervals if self.uncertainty else {}
        self.budgets = {name: dict.fromkeys(("scans", "value", "u95", *SOURCES), 0.0) for name in assessed}
        self._parts: dict[str, list[pd.DataFrame]] = {
            name: [] for name in (*_STATISTICS, "u95", "flags", "tally")
        }
        done = 0
        for scans in archive.chunks(Grid(self.step_s), report, self.uncertainty):
            rows = slice(max(shown.start - done, 0), max(shown.stop - done, 0))
            warned = self._count(scans)
            if len(visible := scans.select(rows)):
                self._bin(visible, warned[rows], archive.intervals_s[done : done + len(scans)][rows])
            done += len(scans)
        self.mean, self.min, self.max, self.count, self.u95, self.flags, self.tally = map(
            pd.concat, self._parts.values()
        )

    def by_day(self, table: pd.DataFrame) -> pd.api.typing.Resampler:
        """Days begin at midnight in the station's zone by longitude, and are indexed by that zone's date."""
        return table.set_axis(table.index + pd.Timedelta(hours=self.zone_hours)).resample("D")

    def daily_mean(self, whole_days: bool) -> pd.DataFrame:
        """Part of a day says little about that day's light, and is left out with `whole_days`."""
        mean = self.by_day(self.mean * self.count).sum(min_count=1) / self.by_day(self.count).sum()
        if whole_days:
            mean[self.by_day(self.tally)["seconds"].sum() < _WHOLE_DAY_S] = np.nan
        return mean

    def _count(self, scans: Scans) -> np.ndarray:
        warned = np.zeros(len(scans), bool)
        for flag in self.description.flags:
            if len(times := scans.time[scans.flags[flag.name]]):
                raised = self.raised.setdefault(flag.name, Raised(flag, 0, times[0], times[0]))
                raised.scans += len(times)
                raised.last = times[-1]
                if not flag.routine:
                    warned |= scans.flags[flag.name]
        self.warned += int(warned.sum())
        return warned

    def _bin(self, scans: Scans, warned: np.ndarray, intervals_s: np.ndarray) -> None:
        # A flag that spoils everything doubts the time, not the readings, which a technician needs to see.
        bins = Intervals(scans, Grid(self.step_s), [f for f in self.description.flags if "*" not in f.spoils])
        statistics = {field.name: bins.statistics(field) for field in self.fields}
        tables = {key: {name: getattr(s, key) for name, s in statistics.items()} for key in _STATISTICS}
        tables["u95"] = {name: bins.budget(name).u95 for name in self.budgets}
        for name, sums in self.budgets.items():
            budget, value = scans.budgets[name], scans.values[name]
            u95 = budget.u95
            used = np.isfinite(u95) & ~bins.spoiled(name) & (scans.values["zenith"] < BUDGET_ZENITH)
            for key, column in ({"scans": used, "value": value, "u95": u95} | budget.parts).items():
                sums[key] += float(abs(column[used]).sum())
        tables["flags"] = {name: bins.total(raised) for name, raised in scans.flags.items()}
        tables["tally"] = {
            "scans": bins.scans,
            "warned": bins.total(warned),
            "seconds": bins.total(intervals_s),
        }
        for key, columns in tables.items():
            self._parts[key].append(pd.DataFrame(columns, pd.DatetimeIndex(bins.start)))


def _plausible(archive: Archive) -> slice:
    """The scans without those, at either end, that a clock in doubt has dated far from the rest."""
    times = archive.times
    edges = np.concatenate([[0], np.flatnonzero(np.diff(times) > _APART) + 1, [len(times)]])
    kept = np.flatnonzero(np.logical_or.reduceat(archive.trusted, edges[:-1]))
    first, last = kept[[0, -1]] if len(kept) else [np.diff(edges).argmax()] * 2
    shown = slice(edges[first], edges[last + 1])
    if times[shown][0] < _EARLIEST or times[shown][-1] > _LATEST:
        raise ShadowbandError(
            f"The scans are dated {iso_time(times[0])} to {iso_time(times[-1])}, which cannot be right. "
            "Choose a period with --start and --end."
        )
    return shown


def _gaps(times: np.ndarray, intervals_s: np.ndarray, asked: Selection) -> pd.DataFrame:
    """Each begins when the first missed scan was due, and ends with the next scan or the period asked for."""
    first = times[0] if asked.start is None else asked.start.astype(times.dtype) - intervals_s[0]
    last = times[-1] if asked.end is None else asked.end.astype(times.dtype)
    times, intervals_s = np.hstack([first, times, last]), np.pad(intervals_s, 1, "edge")
    missed = np.diff(times).astype(np.int64) // np.maximum(intervals_s[:-1], intervals_s[1:]) - 1
    at = np.flatnonzero(missed > 0)
    return pd.DataFrame({"start": times[at] + intervals_s[at], "end": times[at + 1], "missed": missed[at]})
