"""A pyranometer's readings, from tables, in the columns that its fits use."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.constants import zero_Celsius

from shadowband.calibration.lamp import dome_from_pressure, seal_constant
from shadowband.calibration.sources import Inputs, sun_columns
from shadowband.calibration.tables import CELSIUS, HECTOPASCALS, MILLIVOLTS, bounded, first_present
from shadowband.errors import ShadowbandError
from shadowband.formats.table import Table

_BOUNDED = {"thermopile_mv": MILLIVOLTS, "case_c": CELSIUS, "dome_c": CELSIUS, "dome_hpa": HECTOPASCALS}
_OTHERS = ("reference", "irradiance", "capped", "estimate")


@dataclass(frozen=True)
class Seal:
    """How a barometer's reading becomes a dome temperature."""

    share: float
    equilibrium: tuple[float, float] | None
    """Pressure in hPa and temperature in °C, if the user knows them."""


def read_tables(inputs: Inputs, needs: Sequence[Sequence[str]]) -> pd.DataFrame:
    """Rows in time order that have, of each group in `needs`, the first column that their table has."""

    def take(table: Table) -> pd.DataFrame:
        names = [first_present(table, group) for group in needs]
        columns = {name: bounded(table, name, _BOUNDED[name]) for name in names if name in _BOUNDED}
        columns |= {name: table.numbers(name) for name in _OTHERS if name in table}
        rows = pd.DataFrame(columns | sun_columns(table), pd.DatetimeIndex(table.times())).dropna(
            subset=names
        )
        if len(rows) < len(table):
            table.notices.append(
                f"{table.path}: {len(table) - len(rows)} rows lack a value and were left out."
            )
        return rows

    frames = [inputs.table(path, ["time"], take) for path in inputs.paths]
    if len({frozenset(frame.columns) for frame in frames}) > 1:
        raise ShadowbandError("The tables have different columns. Give tables of one kind together.")
    data = pd.concat(frames).sort_index(kind="stable")
    if data.empty:
        raise ShadowbandError(
            f"No row has all of {', '.join(g[0] for g in needs)}. Fill in the empty column."
        )
    return data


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
    dome_c = dome_from_pressure(pressure, case_c, hpa_per_k, seal.share)
    if not np.median(np.abs(dome_c - case_c)) < 20:
        raise ShadowbandError(
            "The barometer puts the dome over 20 K from the case. "
            "Check --equilibrium, --dome-share and the seal."
        )
    return dome_c, {"hpa_per_k": hpa_per_k, "dome_share": seal.share}
