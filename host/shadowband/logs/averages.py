"""Statistics over fixed intervals of time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from shadowband.record.budget import Budget
from shadowband.record.description import Field, Flag
from shadowband.record.scans import Scans


@dataclass(frozen=True)
class Grid:
    """Intervals of `step_s` from 1970-01-01. A time on an edge is in the later one, unless `holds_end`."""

    step_s: int = 1
    holds_end: bool = False

    def number(self, times: np.ndarray) -> np.ndarray:
        return (times.view(np.int64) - self.holds_end) // self.step_s

    def next_from(self, time: np.ndarray) -> np.datetime64:
        """The earliest time in the interval after that of `time`."""
        return np.datetime64(int(self.number(time) + 1) * self.step_s + self.holds_end, "s")


@dataclass(frozen=True)
class Statistics:
    """Of the `count` values that were present and not spoiled. `std` is the population's."""

    mean: np.ndarray
    std: np.ndarray
    min: np.ndarray
    max: np.ndarray
    count: np.ndarray

    @property
    def total(self) -> np.ndarray:
        return self.mean * self.count


class Intervals:
    """Scans in time order, cut by a grid. Intervals with no scan are left out."""

    def __init__(self, scans: Scans, grid: Grid, spoilers: Sequence[Flag] | None = None) -> None:
        """`spoilers` are the flags to heed, if not all of them."""
        self._scans = scans
        flags = scans.description.flags if spoilers is None else spoilers
        self._spoilers = [flag for flag in flags if flag.spoils and scans.flags[flag.name].any()]
        numbers, self._firsts, self.scans = np.unique(
            grid.number(scans.time), return_index=True, return_counts=True
        )
        self.start = (numbers * grid.step_s).view("datetime64[s]")

    def total(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._firsts, dtype=np.result_type(values, np.int32))

    def spoiled(self, name: str) -> np.ndarray:
        """The scans that have a value of this name which a flag rules out."""
        raised = [self._scans.flags[flag.name] for flag in self._spoilers if flag.spoils_field(name)]
        return np.any(raised, axis=0) & np.isfinite(self._scans.values[name])

    def budget(self, name: str) -> Budget:
        """That of each interval's mean. Noise averages down, and nothing else does."""
        _, count, mean = self._averaging(name)
        parts = {
            source: np.sqrt(mean(part**2) / np.maximum(count, 1)) if source == "noise" else mean(part)
            for source, part in self._scans.budgets[name].parts.items()
        }
        return Budget(parts)

    def statistics(self, field: Field) -> Statistics:
        """Angles are taken along the arc that they cover. Samples within scans are pooled."""
        values = self._scans.values[field.name]
        used, count, mean = self._averaging(field.name)
        if field.unit == "degree":
            radians = np.radians(values)
            centre = np.degrees(np.arctan2(mean(np.sin(radians)), mean(np.cos(radians)))).repeat(self.scans)
            values = values - 360 * np.round((values - centre) / 360)
        average = mean(values)
        squares = (values - average.repeat(self.scans)) ** 2
        lowest = highest = values
        if spread := self._scans.description.spread_of(field.name):
            deviation, least, most = (self._scans.values[name] for name in spread)
            squares += np.nan_to_num(deviation) ** 2
            lowest, highest = np.fmin(values, least), np.fmax(values, most)
        lowest = np.fmin.reduceat(np.where(used, lowest, np.nan), self._firsts)
        highest = np.fmax.reduceat(np.where(used, highest, np.nan), self._firsts)
        if field.unit == "degree":
            origin = 0 if field.quantity == "azimuth" else -180
            average, lowest, highest = ((a - origin) % 360 + origin for a in (average, lowest, highest))
        return Statistics(average, np.sqrt(mean(squares)), lowest, highest, count)

    def _averaging(self, name: str) -> tuple[np.ndarray, np.ndarray, Callable[[np.ndarray], np.ndarray]]:
        """The scans whose value of this name is used, their number in each interval, and a mean over them."""
        used = np.isfinite(self._scans.values[name]) & ~self.spoiled(name)
        count = self.total(used)
        divisor = np.where(count, count, np.nan)
        return used, count, lambda samples: self.total(np.where(used, samples, 0.0)) / divisor
