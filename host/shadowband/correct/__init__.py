"""Correcting tables of readings from any logger. One module per kind of table, found by being here.

Each has `RECOGNISED_BY` (columns, any of which marks a table as its kind) and `correct(table, settings)`,
which returns the columns to add. Modules that start with _ are parts of those.
"""

import importlib
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from shadowband.errors import ShadowbandError
from shadowband.formats.table import Table
from shadowband.station.model import Station

_USED_AS_GIVEN = ("zenith", "azimuth")


@dataclass(frozen=True)
class Settings:
    """`progress` takes the fraction done. `constants` replace those of the instrument called `name`."""

    engine: Literal["reference", "firmware"] = "reference"
    station: Station | None = None
    forward_scatter: str | float | None = None
    progress: Callable[[float], object] = float
    name: str | None = None
    constants: Mapping[str, Any] = field(default_factory=dict)


def correct_table(table: Table, settings: Settings) -> pd.DataFrame:
    """The table's own columns and the results, in input order."""
    names = sorted(
        module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")
    )
    kinds = {name: importlib.import_module(f"{__name__}.{name}") for name in names}
    for kind in kinds.values():
        if any(column in table for column in kind.RECOGNISED_BY):
            results = kind.correct(table, settings)
            if replaced := [name for name in results if name in table and name not in _USED_AS_GIVEN]:
                table.notices.append(f"The output has new values in the table's own {', '.join(replaced)}.")
            return table.passthrough().assign(**results)
    expected = "; ".join(f"{', '.join(kind.RECOGNISED_BY)} for {name}" for name, kind in kinds.items())
    raise ShadowbandError(
        f"{table.path} has no readings that can be corrected. "
        f"Its columns are {', '.join(table.columns[:20])}. Expected: {expected}."
    )
