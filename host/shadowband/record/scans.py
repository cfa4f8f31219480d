"""A run of scans from one station description, in physical units."""

import dataclasses
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sbshared.fixed import MISSING
from sbshared.logformat import MISSING_16
from shadowband.record.budget import Budget
from shadowband.record.description import Description

EPOCH = np.datetime64("2000-01-01T00:00:00", "s")


@dataclass(frozen=True)
class Scans:
    """`time` is UTC. `values` are floats with NaN for missing, and `flags` are booleans, both by name.

    `budgets` is empty until `logs.uncertainty.assess` fills it.
    """

    description: Description
    time: np.ndarray
    values: dict[str, np.ndarray]
    flags: dict[str, np.ndarray]
    budgets: dict[str, Budget] = dataclasses.field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.time)

    def select(self, rows: np.ndarray | slice) -> "Scans":
        return replace(
            self,
            time=self.time[rows],
            values={name: column[rows] for name, column in self.values.items()},
            flags={name: column[rows] for name, column in self.flags.items()},
            budgets={name: budget.select(rows) for name, budget in self.budgets.items()},
        )

    def frame(self, raw: bool = False) -> pd.DataFrame:
        """One row per scan, indexed by UTC time: results and states, raw fields if asked, then `flags`."""
        columns = {field.name: self.values[field.name] for field in self.description.shown(raw)}
        index = pd.DatetimeIndex(self.time, tz="UTC", name="time")
        return pd.DataFrame(columns | {"flags": flag_text(self.flags, len(self))}, index)


def record_type(description: Description) -> np.dtype:
    return np.dtype([(field.name, f"<i{field.width}") for field in description.fields])


def decode(description: Description, records: np.ndarray) -> Scans:
    """`records` has the `record_type` of the description."""
    values = {}
    for field in description.fields:
        if field.role not in ("time", "flags"):
            stored = records[field.name]
            # Dividing by a power of ten gives the shortest decimals; multiplying by its inverse does not.
            scaled = stored / round(1 / field.scale, 6) if 0 < field.scale < 1 else stored * field.scale
            values[field.name] = np.where(
                stored == (MISSING if field.width == 4 else MISSING_16), np.nan, scaled
            )
    flags = {flag.name: records[f"flags_{flag.instrument}"] & flag.mask != 0 for flag in description.flags}
    return Scans(description, record_times(records), values, flags)


def record_times(records: np.ndarray) -> np.ndarray:
    return EPOCH + (records["day"].astype(np.int64) * 86400 + records["second"])


def iso_time(time: np.datetime64) -> str:
    return f"{time.astype('datetime64[s]')}Z"


def flag_text(flags: dict[str, np.ndarray], count: int) -> np.ndarray:
    """Each row's flag names, separated by spaces."""
    text = np.full(count, "", object)
    started = np.zeros(count, bool)
    for name, raised in flags.items():
        if raised.any():
            text[raised & started] += " " + name
            text[raised & ~started] = name
            started |= raised
    return text
