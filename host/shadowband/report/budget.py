"""The rows of the report's uncertainty budget."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shadowband.record.budget import SOURCES
from shadowband.record.description import Field
from shadowband.report.digest import Digest
from shadowband.report.panels import distance_from_featured


@dataclass(frozen=True)
class BudgetRow:
    """A result's mean size, and the means of its half-width and of each source's part in it."""

    field: Field
    value: float
    u95: float
    parts: dict[str, float]

    def text(self, width: float) -> str:
        """Two digits: as a share of an irradiance, but an optical depth's as it is."""
        relative = self.field.unit != "1" and self.value > 0
        number = 100 * width / self.value if relative else width
        return np.format_float_positional(number, 2, fractional=False, trim="-") + " %" * relative


def rows(digest: Digest) -> list[BudgetRow]:
    found = []
    for field in digest.fields:
        if (sums := digest.budgets.get(field.name)) and (scans := sums["scans"]):
            parts = {source: sums[source] / scans for source in SOURCES}
            found.append(BudgetRow(field, sums["value"] / scans, sums["u95"] / scans, parts))
    return found


def leading(every: Sequence[BudgetRow]) -> list[BudgetRow]:
    """One row for each quantity of each instrument: of several channels, the one nearest 500 nm."""
    groups: dict[tuple[str, str, bool], list[BudgetRow]] = {}
    for row in every:
        if row.field.relation != "copy":
            groups.setdefault((row.field.instrument, row.field.quantity, not row.field.channel), []).append(
                row
            )
    return [min(group, key=lambda row: distance_from_featured(row.field)) for group in groups.values()]
