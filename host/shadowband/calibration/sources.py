"""The files given to a calibration, each read according to what it holds."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sbshared.logformat import MAGIC
from shadowband.errors import ShadowbandError
from shadowband.formats import arm, surfrad
from shadowband.formats.table import Table, TableOptions, read_table
from shadowband.instruments.common.calibration.inputs import (
    Inputs,
    Source,
    Take,
    join,
    sun_columns,
)
from shadowband.instruments.common.columns import ANY_READING, bounded
from shadowband.logs.reader import SUFFIX, log_files
from shadowband.logs.recompute import logged_station, recompute
from shadowband.logs.sources import Progress, Sources
from shadowband.record.quantities import COMPONENTS
from shadowband.record.scans import Scans
from shadowband.reference import sun
from shadowband.station.file import load_station
from shadowband.station.model import Station

_SNIFF_BYTES = 65536
_KINDS = {"log": "a log", "arm": "a netCDF file", "surfrad": "a SURFRAD file"}


@dataclass
class Files(Inputs):
    paths: list[Path]
    options: TableOptions
    station_path: Path | None
    progress: Callable[[int], AbstractContextManager[Progress]]
    """Given the number of files to read."""
    warnings: list[str] = field(default_factory=list)
    _recomputed_with: Station | None = None

    @cached_property
    def station(self) -> Station | None:
        return load_station(self.station_path) if self.station_path else None

    @cached_property
    def tables(self) -> list[Path]:
        return [path for path in self.paths if kind(path) != "log"]

    def table(self, path: Path, required: Sequence[str], optional: Sequence[str], take: Take) -> pd.DataFrame:
        if (found := kind(path)) != "table":
            raise ShadowbandError(f"{path} is {_KINDS[found]}, but this fit needs a CSV, TSV or TOA5 table.")
        table = read_table(path, required, self.options, optional=optional)
        try:
            return take(table)
        finally:
            self.warnings.extend(table.notices)

    def records(self, wanted: re.Pattern[str]) -> list[Source]:
        sources = []
        with self.progress(len(self.tables)) as report:
            for path in self.tables:
                if (found := kind(path)) == "table":
                    data = self.table(path, ["time"], [], lambda table: _columns(table, wanted))
                    sources.append(Source(str(path), data))
                else:
                    sources.append(_network_file(path, found))
                report(len(sources) / len(self.tables))
        return sources

    def runs(self) -> Iterator[tuple[Path, Scans, Station]]:
        logs = Sources(log_files(path for path in self.paths if path not in self.tables))
        if not logs.files:
            return
        found = False
        with self.progress(len(logs.files)) as report:
            for log in logs.logs(report):
                found |= bool(log.runs)
                yield from ((log.path, run, logged_station(run.description)) for run in log.runs)
        self.warnings.extend(logs.notices)
        if not found:
            raise ShadowbandError("The logs hold no scans. Give logs of days on which the logger ran.")

    def recompute(self, run: Scans, keys: dict[str, Any]) -> Scans:
        if not self._recomputed_with or self._recomputed_with.keys != keys:
            self._recomputed_with = Station(keys, (self.station or logged_station(run.description)).source)
        return recompute(run, self._recomputed_with)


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
