"""Columns of laboratory tables, checked for values that show a wrong unit."""

from collections.abc import Sequence

import numpy as np

from shadowband.errors import ShadowbandError
from shadowband.formats.table import Table

CELSIUS = (-90.0, 150.0, "°C")
OHMS = (20.0, 1e8, "ohms")
HECTOPASCALS = (100.0, 2000.0, "hPa")
MILLIVOLTS = (-100.0, 100.0, "mV")
ANY_READING = (-1e9, 1e9, "its documented unit")


def first_present(table: Table, names: Sequence[str]) -> str:
    for name in names:
        if name in table:
            return name
    raise ShadowbandError(
        f"{table.path} has no column {' or '.join(names)}. Its columns are {', '.join(table.columns[:30])}. "
        "Rename or add the column."
    )


def bounded(table: Table, name: str, limits: tuple[float, float, str]) -> np.ndarray:
    low, high, unit = limits
    values = table.numbers(name)
    if (outside := (values < low) | (values > high)).any():
        row = int(np.argmax(outside))
        raise ShadowbandError(
            f"{table.path}, line {table.line(row)}, column {name}: {values[row]:g} is outside {low:g} to "
            f"{high:g}. Give the column in {unit}, and leave a faulty reading empty."
        )
    return values
