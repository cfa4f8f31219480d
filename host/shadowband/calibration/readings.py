"""A pyranometer's readings, in the columns that its fits use."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.constants import zero_Celsius

from shadowband.calibration.lamp import seal_constant
from shadowband.calibration.sources import Inputs, sun_columns
from shadowband.calibration.tables import CELSIUS, HECTOPASCALS, MILLIVOLTS, bounded
from shadowband.errors import ShadowbandError
from shadowband.formats.table import Table
from shadowband.reference import pyranometer

_BOUNDED = {"thermopile_mv": MILLIVOLTS, "case_c": CELSIUS, "dome_c": CELSIUS, "dome_hpa": HECTOPASCALS}
_OTHERS = ("reference", "irradiance", "capped", "estimate")


@dataclass(frozen=True)
class Seal:
    """How a barometer's reading becomes a dome temperature."""

    share: float
    equilibrium: tuple[float, float] | None
    """Pressure in hPa and temperature in °C, if the user knows them."""


def read_tables(inputs: Inputs) -> pd.DataFrame:
    """The rows of every table in time order, without the columns that are empty."""
    frames = [inputs.table(path, ["time"], [*_BOUNDED, *_OTHERS], _columns) for path in inputs.paths]
    if len({frozenset(frame.columns) for frame in frames}) > 1:
        raise ShadowbandError("The tables have different columns. Give tables of one kind together.")
    return pd.concat(frames).sort_index(kind="stable").dropna(axis=1, how="all")


def _columns(table: Table) -> pd.DataFrame:
    columns = {name: bounded(table, name, limits) for name, limits in _BOUNDED.items() if name in table}
    columns |= {name: table.numbers(name) for name in _OTHERS if name in table}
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


def seconds(data: pd.DataFrame) -> np.ndarray:
    return (data.index - data.index[0]).total_seconds().to_numpy()


def dome_temperature(
    data: pd.DataFrame, dark: np.ndarray, seal: Seal, warnings: list[str]
) -> tuple[np.ndarray, dict[str, float]]:
    """°C from the thermistor or else the barometer, and the barometer's constants if it was used."""
    if "dome_c" in data:
        return data["dome_c"].to_numpy(), {}
    pressure, case_c = data["dome_hpa"].to_numpy(), data["case_c"].to_numpy()
    if seal.equilibrium:
        hpa_per_k = seal.equilibrium[0] / (seal.equilibrium[1] + zero_Celsius)
    else:
        signal = data["thermopile_mv"].to_numpy() if "thermopile_mv" in data else np.full(len(data), np.nan)
        hpa_per_k = seal_constant(dark, signal, case_c, pressure, warnings)
    dome_c = pyranometer.dome_temperature(pressure, case_c, hpa_per_k, seal.share)
    if len(data) and not np.median(np.abs(dome_c - case_c)) < 20:
        raise ShadowbandError(
            "The barometer puts the dome over 20 K from the case. "
            "Check --equilibrium, --dome-share and the seal."
        )
    return dome_c, {"hpa_per_k": hpa_per_k, "dome_share": seal.share}
