"""Correcting tables of readings from any logger."""

from importlib import import_module

import pandas as pd

from shadowband.errors import ShadowbandError
from shadowband.formats.table import Table
from shadowband.instruments.common.tables import Settings
from shadowband.instruments.kinds import KINDS

_USED_AS_GIVEN = ("zenith", "azimuth")


def correct_table(table: Table, settings: Settings) -> pd.DataFrame:
    """The table's own columns and the results, in input order."""
    modules = [kind.tables for kind in KINDS if kind.tables]
    kinds = {name.partition(".")[0]: import_module(f"shadowband.instruments.{name}") for name in modules}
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
