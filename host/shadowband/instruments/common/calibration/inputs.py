"""What a calibration is given, and what is done alike with any instrument's readings."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd

from shadowband.formats.table import Table
from shadowband.instruments.base import Station
from shadowband.record.quantities import COMPONENTS
from shadowband.record.scans import Scans
from shadowband.reference import sun
from shadowband.reference.pyranometer import NIGHT_ZENITH

GHI_FIRST = sorted(COMPONENTS, key=lambda name: name != "ghi")  # the order of a calibration's results

Take = Callable[[Table], pd.DataFrame]


@dataclass(frozen=True)
class Source:
    """Readings indexed by UTC without a zone."""

    label: str
    data: pd.DataFrame
    mv_per_unit: dict[str, float] = field(default_factory=dict)
    """The calibration behind each channel's values, where the file states one."""
    wavelengths: dict[str, float | None] = field(default_factory=dict)
    """Of the channels, where the file says more than their names do."""
    place: tuple[float, float] | None = None
    """Latitude and longitude, which logs and the networks' files state and tables do not."""


class Inputs(Protocol):
    """The user's files. `shadowband.calibration.sources` reads them."""

    paths: list[Path]
    warnings: list[str]

    @property
    def station(self) -> Station | None:
        """The one that the constants are meant for."""

    @property
    def tables(self) -> list[Path]:
        """Every file but the logs."""

    def table(self, path: Path, required: Sequence[str], optional: Sequence[str], take: Take) -> pd.DataFrame:
        """What `take` makes of a table, keeping the reader's notices."""

    def records(self, wanted: re.Pattern[str]) -> list[Source]:
        """Each of `tables`, with its `wanted` columns and the sun where it is known."""

    def runs(self) -> Iterator[tuple[Path, Scans, Station]]:
        """The scans of every log, and the station that logged them."""

    def recompute(self, run: Scans, keys: dict[str, Any]) -> Scans:
        """The scans worked out again from raw counts, for a station of these keys."""

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def check_one_place(self, sources: Iterable[Source]) -> None:
        places = np.array([source.place for source in sources if source.place])
        if len(places) and np.ptp(places, axis=0).max() > 0.02:
            self.warn("The files come from different places. Check that they belong together.")


def join(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """One row per time, in order. Where files overlap, each column takes the first value that is present."""
    joined = pd.concat(frames)
    return joined.sort_index() if joined.index.is_unique else joined.groupby(level=0).first()


def sun_columns(table: Table) -> dict[str, np.ndarray]:
    """Zenith and azimuth as the table gives them, or else from its latitude and longitude."""
    columns = {name: table.numbers(name) for name in ("zenith", "azimuth") if name in table}
    if len(columns) < 2 and "latitude" in table and "longitude" in table:
        position = sun.position(table.times(), table.numbers("latitude"), table.numbers("longitude"))
        return {"zenith": position.zenith, "azimuth": position.azimuth} | columns
    return columns


def night_rows(data: pd.DataFrame) -> pd.DataFrame:
    """The rows after dusk. With nothing to tell night by, all are taken to be dark."""
    return data[data["zenith"] > NIGHT_ZENITH] if "zenith" in data else data


def solar_days(times: pd.DatetimeIndex, daylight: np.ndarray | slice = slice(None)) -> pd.DatetimeIndex:
    """The local date of each time, with noon placed in the middle of the `daylight` rows' times of day."""
    turns = np.exp(2j * np.pi * ((times - times.floor("D")) / pd.Timedelta(days=1))[daylight].to_numpy())
    noon = np.angle(turns.sum()) / (2 * np.pi) % 1
    return (times + pd.Timedelta(days=0.5 - noon)).floor("D")
