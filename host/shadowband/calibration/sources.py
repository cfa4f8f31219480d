"""The files given to a calibration, each read according to what it holds."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from sbshared.logformat import MAGIC
from shadowband.calibration.offsets import NIGHT_ZENITH
from shadowband.errors import ShadowbandError
from shadowband.formats import arm, surfrad
from shadowband.formats.table import Table, TableOptions, read_table
from shadowband.reference import sun

_SNIFF_BYTES = 65536


@dataclass(frozen=True)
class Source:
    """Readings in time order, indexed by UTC without a zone."""

    label: str
    data: pd.DataFrame
    mv_per_unit: dict[str, float] = field(default_factory=dict)
    """The calibration behind each channel's values, where the file states one."""


@dataclass(frozen=True)
class Inputs:
    paths: list[Path]
    options: TableOptions
    station: Path | None = None
    """The station file that the constants are meant for."""
    warnings: list[str] = field(default_factory=list)

    def table(
        self, path: Path, required: Iterable[str], take: Callable[[Table], pd.DataFrame]
    ) -> pd.DataFrame:
        """What `take` makes of a table, keeping the reader's notices."""
        if (found := kind(path)) != "table":
            raise ShadowbandError(f"{path} is {_KINDS[found]}, but this fit needs a CSV, TSV or TOA5 table.")
        table = read_table(path, list(required), self.options)
        try:
            return take(table)
        finally:
            self.warnings.extend(table.notices)

    def records(self, wanted: re.Pattern[str]) -> list[Source]:
        """Every file but the logs, with the `wanted` columns of tables and the sun where it is known."""
        sources = []
        for path in self.paths:
            found = kind(path)
            if found == "table":
                sources.append(Source(str(path), self.table(path, ["time"], lambda t: _columns(t, wanted))))
            elif found != "log":
                sources.append(_network_file(path, found))
        return sources


_KINDS = {"log": "a log", "arm": "a netCDF file", "surfrad": "a SURFRAD file"}


def kind(path: Path) -> str:
    """One of "log", "arm", "surfrad" and "table". A folder is taken to be a card of logs."""
    if not path.is_file():
        return "log" if path.is_dir() else "table"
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
    columns = {name: table.numbers(name) for name in table.columns if wanted.fullmatch(name)}
    if "flags" in table:
        columns["flags"] = table.texts("flags")
    return pd.DataFrame(sun_columns(table) | columns, pd.DatetimeIndex(table.times())).sort_index(
        kind="stable"
    )


def _network_file(path: Path, found: str) -> Source:
    if found == "arm" and not arm.is_sirs(path):
        data, metadata = arm.read_mfrsr(path)
        factors = {str(channel["wavelength_nm"]): channel["mv_per_unit"] for channel in metadata["channels"]}
        for name in factors:
            # A beam just under zero is noise under cloud, so only "too high" rules a scan out.
            data.loc[data[f"qc_{name}"] & 4 != 0, [f"{part}_{name}" for part in ("ghi", "dni", "dhi")]] = (
                np.nan
            )
        return Source(str(path), data.tz_localize(None), factors)
    data, site = arm.read_sirs(path) if found == "arm" else surfrad.read_surfrad(path)
    # Both networks stamp a mean with the end of its minute. Use the middle.
    data = data.tz_localize(None).shift(-30, "s")
    if "zenith" not in data:
        data["zenith"] = sun.position(data.index.to_numpy(), site["latitude"], site["longitude"]).zenith
    return Source(str(path), data)
