"""A pyranometer's readings from tables and logs, in the columns that its fits use."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from shadowband.errors import ShadowbandError
from shadowband.formats.table import Table
from shadowband.instruments.base import Station
from shadowband.instruments.common.calibration.inputs import Inputs, Source, join, sun_columns
from shadowband.instruments.common.columns import ANY_READING, CELSIUS, HECTOPASCALS, MILLIVOLTS, bounded
from shadowband.instruments.pyranometer.sections import PyranometerSection
from shadowband.record.quantities import COMPONENTS
from shadowband.record.scans import Scans

_COLUMNS = {"thermopile_mv": MILLIVOLTS, "case_c": CELSIUS, "dome_c": CELSIUS, "dome_hpa": HECTOPASCALS}
_COLUMNS |= dict.fromkeys(("reference", "irradiance", "capped", "estimate"), ANY_READING)
TEMPERATURES = [["case_c"], ["dome_c", "dome_hpa"]]
READING = ["irradiance", "thermopile_mv"]


def read_readings(inputs: Inputs, name: str | None) -> tuple[pd.DataFrame, PyranometerSection | None]:
    """The rows of every file in time order, without empty columns, and the instrument if it is known."""
    frames = [inputs.table(path, ["time"], list(_COLUMNS), _columns) for path in inputs.tables]
    logs = list(logged_readings(inputs, name))
    if logs and frames or len({frozenset(frame.columns) for frame in frames}) > 1:
        raise ShadowbandError("The files have different columns. Give logs, or tables of one kind, together.")
    if logs:
        return join(source.data for _, source in logs).dropna(axis=1, how="all"), logs[-1][0]
    section = choose_pyranometer(inputs.station, name) if inputs.station else None
    return pd.concat(frames).sort_index(kind="stable").dropna(axis=1, how="all"), section


def _columns(table: Table) -> pd.DataFrame:
    columns = {name: bounded(table, name, limits) for name, limits in _COLUMNS.items() if name in table}
    return pd.DataFrame(columns | sun_columns(table), pd.DatetimeIndex(table.times()))


def choose_pyranometer(station: Station, name: str | None) -> PyranometerSection:
    sections = station.sections.get("pyranometer", [])
    if not sections:
        raise ShadowbandError(f"There is no [[pyranometer]] in {station.source}.")
    matching = [section for section in sections if name in (None, section.name)]
    if len(matching) != 1:
        names = ", ".join(section.name for section in sections)
        raise ShadowbandError(f"The pyranometers in {station.source} are {names}. Choose one with --name.")
    return matching[0]


def logged_readings(inputs: Inputs, name: str | None) -> Iterator[tuple[PyranometerSection, Source]]:
    """One pyranometer's means in the columns of a table, from raw values, stamped at the start of each.

    The sensitivity and thermistor coefficients are those of the station to write, or else of the log.
    """
    for path, run, station in inputs.runs():
        logged = choose_pyranometer(station, name)
        section = choose_pyranometer(inputs.station, logged.name) if inputs.station else logged
        instrument, values = station.instrument(logged.name), run.values
        millivolts = values[f"raw_{logged.name}"]
        columns = {"zenith": values["zenith"], "thermopile_mv": millivolts}
        columns["irradiance"] = 1000 * millivolts / section.sensitivity
        for part in instrument.probes:
            sensor = getattr(section, part) or getattr(logged, part)
            columns[f"{part}_c"] = sensor.celsius(values[f"raw_{logged.name}_{part}"])
        if logged.barometer:
            columns["dome_hpa"] = values[f"{logged.name}_dome_hpa"]
        if instrument.net_ir:
            columns["net_ir"] = values[instrument.net_ir]
        data = pd.DataFrame(columns, _times(run, station.logger.interval_s))
        if logged.correction != "none":
            estimate = values[f"{instrument.column}_uncorrected"] - values[instrument.column]
            data["estimate"] = pd.Series(estimate, data.index).mask(run.flags[f"{logged.name}_uncorrected"])
        yield section, Source(str(path), data[~run.flags["clock_untrusted"]])


def logged_components(path: Path, run: Scans, station: Station) -> Source:
    """GHI, DNI and DHI, each from the first pyranometer that measures it, stamped in mid-interval."""
    columns = {
        section.component: run.values[station.instrument(section.name).column]
        for section in reversed(station.sections.get("pyranometer", []))
        if section.component in COMPONENTS
    }
    data = pd.DataFrame(columns, _times(run, station.logger.interval_s / 2))[~run.flags["clock_untrusted"]]
    return Source(str(path), data, place=(station.site.latitude, station.site.longitude))


def _times(run: Scans, earlier_s: float) -> pd.DatetimeIndex:
    """A record's time is the end of the interval that its means cover."""
    return pd.DatetimeIndex(run.time).as_unit("ns") - pd.Timedelta(seconds=earlier_s)


def complete_rows(data: pd.DataFrame, needs: Sequence[Sequence[str]], warnings: list[str]) -> pd.DataFrame:
    """The rows that have, of each group in `needs`, the first column that is present."""
    names = []
    for group in needs:
        if not (present := [name for name in group if name in data]):
            raise ShadowbandError(
                f"There is no column {' or '.join(group)}, or it is empty. "
                f"This fit needs {', '.join(' or '.join(group) for group in needs)}."
            )
        names.append(present[0])
    rows = data.dropna(subset=names)
    if rows.empty:
        raise ShadowbandError(f"No row has all of {', '.join(names)}. Fill in the empty cells.")
    if len(rows) < len(data):
        warnings.append(f"{len(data) - len(rows)} of {len(data)} rows lack a value and were left out.")
    return rows


def uncorrected(data: pd.DataFrame, one_constant: float | None) -> np.ndarray:
    """The one-constant irradiance, before any thermal correction."""
    if "irradiance" in data:
        return data["irradiance"].to_numpy()
    if one_constant is None:
        raise ShadowbandError("Give --one-constant, in W/m² per mV, to turn thermopile_mv into irradiance.")
    return data["thermopile_mv"].to_numpy() * one_constant


def seconds(data: pd.DataFrame) -> np.ndarray:
    return (data.index - data.index[0]).total_seconds().to_numpy()
