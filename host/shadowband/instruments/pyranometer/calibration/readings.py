"""A pyranometer's readings, in the columns that its fits use."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from shadowband.errors import ShadowbandError
from shadowband.formats.table import Table
from shadowband.instruments.common.calibration.inputs import Inputs, join, sun_columns
from shadowband.instruments.common.columns import ANY_READING, CELSIUS, HECTOPASCALS, MILLIVOLTS, bounded
from shadowband.instruments.pyranometer.calibration.logged import choose_pyranometer, logged_readings
from shadowband.instruments.pyranometer.sections import PyranometerSection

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
