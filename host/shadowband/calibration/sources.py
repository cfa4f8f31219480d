"""The files given to a calibration, each read according to what it holds."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from sbshared.logformat import MAGIC
from shadowband.calibration.tables import ANY_READING, bounded
from shadowband.errors import ShadowbandError
from shadowband.formats import arm, surfrad
from shadowband.formats.table import Table, TableOptions, read_table
from shadowband.logs.reader import SUFFIX, log_files
from shadowband.logs.sources import Progress, Sources
from shadowband.record.scans import Scans
from shadowband.reference import sun
from shadowband.reference.pyranometer import NIGHT_ZENITH
from shadowband.station.file import load_station
from shadowband.station.model import Station

COMPONENTS = ("ghi", "dni", "dhi")
_SNIFF_BYTES = 65536
_KINDS = {"log": "a log", "arm": "a netCDF file", "surfrad": "a SURFRAD file"}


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


@dataclass(frozen=True)
class Inputs:
    paths: list[Path]
    options: TableOptions
    station_path: Path | None
    """The station file that the constants are meant for."""
    progress: Callable[[int], AbstractContextManager[Progress]]
    """Given the number of files to read."""
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def station(self) -> Station | None:
        return load_station(self.station_path) if self.station_path else None

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def table(
        self,
        path: Path,
        required: Sequence[str],
        optional: Sequence[str],
        take: Callable[[Table], pd.DataFrame],
    ) -> pd.DataFrame:
        """What `take` makes of a table, keeping the reader's notices."""
        if (found := kind(path)) != "table":
            raise ShadowbandError(f"{path} is {_KINDS[found]}, but this fit needs a CSV, TSV or TOA5 table.")
        table = read_table(path, required, self.options, optional=optional)
        try:
            return take(table)
        finally:
            self.warnings.extend(table.notices)

    def records(self, wanted: re.Pattern[str]) -> list[Source]:
        """Every file but the logs, with the `wanted` columns of tables and the sun where it is known."""
        paths = [path for path in self.paths if kind(path) != "log"]
        sources = []
        with self.progress(len(paths)) as report:
            for path in paths:
                if (found := kind(path)) == "table":
                    sources.append(
                        Source(str(path), self.table(path, ["time"], [], lambda t: _columns(t, wanted)))
                    )
                else:
                    sources.append(_network_file(path, found))
                report(len(sources) / len(paths))
        return sources

    def runs(self) -> Iterator[tuple[Path, Scans]]:
        """The scans of every log."""
        logs = Sources(log_files(path for path in self.paths if kind(path) == "log"))
        if not logs.files:
            return
        found = False
        with self.progress(len(logs.files)) as report:
            for log in logs.logs(report):
                found |= bool(log.runs)
                yield from ((log.path, run) for run in log.runs)
        self.warnings.extend(logs.notices)
        if not found:
            raise ShadowbandError("The logs hold no scans. Give logs of days on which the logger ran.")


def kind(path: Path) -> str:
    """One of "log", "arm", "surfrad" and "table". A folder is taken to be a card of logs."""
    if path.is_dir() or path.suffix.lower() == SUFFIX:
        return "log"
    if not path.is_file():
        return "table"
    with path.open("rb") as stream:
        start = stream.read(_SNIFF_BYTES)
    if start.startswith(arm.NETCDF_SIGNATURES):
        return "arm"
    if MAGIC in start:
        return "log"
    lines = start[:400].replace(b"\0", b"").decode("latin-1").splitlines()
    return "surfrad" if len(lines) > 1 and surfrad.SITE_LINE.match(lines[1]) else "table"


def join(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """One row per time, in order. Where files overlap, each column takes the first value that is present."""
    joined = pd.concat(frames)
    return joined.sort_index() if joined.index.is_unique else joined.groupby(level=0).first()


def check_one_place(sources: Iterable[Source], inputs: Inputs) -> None:
    places = np.array([source.place for source in sources if source.place])
    if len(places) and np.ptp(places, axis=0).max() > 0.02:
        inputs.warn("The files come from different places. Check that they belong together.")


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


def _columns(table: Table, wanted: re.Pattern[str]) -> pd.DataFrame:
    times = pd.DatetimeIndex(table.times())
    values = pd.DataFrame(
        {name: bounded(table, name, ANY_READING) for name in table.columns if wanted.fullmatch(name)}, times
    )
    shared = pd.DataFrame(sun_columns(table), times)
    if "flags" in table:
        shared["flags"] = table.texts("flags")
    frames = [values]
    if "wavelength_nm" in table:  # one row per scan and wavelength, as `correct` writes
        nm = np.rint(table.numbers("wavelength_nm"))
        frames = [values[nm == one].add_suffix(f"_{one:.0f}") for one in np.unique(nm[nm > 0])]
    return pd.concat([join([frame]) for frame in (shared, *frames)], axis=1, sort=True)


def _network_file(path: Path, found: str) -> Source:
    factors = {}
    if found == "arm" and not arm.is_sirs(path):
        data, site = arm.read_mfrsr(path)
        factors = {str(channel["wavelength_nm"]): channel["mv_per_unit"] for channel in site["channels"]}
        for name in factors:
            # A beam just under zero is noise under cloud, so only "too high" rules a scan out.
            data.loc[data[f"qc_{name}"] & 4 != 0, [f"{part}_{name}" for part in COMPONENTS]] = np.nan
        data = data.filter(regex="^(zenith|azimuth|ghi|dni|dhi)").tz_localize(None)
    else:
        data, site = arm.read_sirs(path) if found == "arm" else surfrad.read_surfrad(path)
        # Both networks stamp a mean with the end of its minute. Use the middle.
        data = data.tz_localize(None).shift(-30, "s")
        if "zenith" not in data:
            data["zenith"] = sun.position(data.index.to_numpy(), site["latitude"], site["longitude"]).zenith
    return Source(str(path), data, factors, place=(site["latitude"], site["longitude"]))
