"""The 95 % intervals of a log's results, from what its instruments declare."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shadowband.errors import ShadowbandError
from shadowband.logs.recompute import blank, logged_station, sun_at
from shadowband.record.budget import Budget, omissions
from shadowband.record.description import Description, Field
from shadowband.record.scans import Scans
from shadowband.station.model import Station


def assess(scans: Scans, station: Station | None = None) -> Scans:
    """The same scans with their budgets, under the station that gave their results or else the log's own."""
    station = station or logged_station(scans.description)
    scans = replace(scans, values=dict(scans.values), budgets={})
    sun = sun_at(scans, station)
    for instrument in station.instruments:
        scans.budgets.update(instrument.uncertainty(scans, sun))
    for field in scans.description.fields:
        if field.relation == "copy" and field.of in scans.budgets:
            scans.budgets[field.name] = replace(scans.budgets[field.of], uncorrected=None)
    for name, budget in scans.budgets.items():
        if budget.uncorrected is not None:
            scans.values[_twin_name(name)] = budget.uncorrected
    return scans


class Uncertainty:
    """What `assess` adds to scans of these descriptions, which `united` joins.

    `intervals` and `twins` give the new fields by the name of the result that each belongs to.
    """

    def __init__(self, united: Description, used: Sequence[Description], station: Station | None) -> None:
        found: dict[str, list[Budget]] = {}
        for description in used:
            for name, budget in assess(blank(description), station).budgets.items():
                found.setdefault(name, []).append(budget)
        fields = [field for field in united.shown() if field.name in found]
        self.intervals = {field.name: _interval(field) for field in fields}
        self.twins = {
            field.name: _twin(field)
            for field in fields
            if any(budget.uncorrected is not None for budget in found[field.name])
        }
        self.unstated = {name: [pair for b in found[name] for pair in b.unstated] for name in self.intervals}
        self.notice = omissions(pair for pairs in self.unstated.values() for pair in pairs)
        added = {field.name for field in (*self.intervals.values(), *self.twins.values())}
        if taken := sorted(added & {field.name for field in united.fields}):
            raise ShadowbandError(
                f"The logs have a column {taken[0]} of their own, so that name cannot be given to an "
                "uncertainty. Rename that channel or instrument."
            )

    def complete(self, scans: Scans) -> Scans:
        """Scans of a period that lacks an instrument get its twins and budgets too, as missing."""
        nothing = np.full(len(scans), np.nan)
        values = {twin.name: nothing for twin in self.twins.values()} | scans.values
        budgets = dict.fromkeys(self.intervals, Budget({"noise": nothing})) | scans.budgets
        return replace(scans, values=values, budgets=budgets)


def _twin_name(name: str) -> str:
    return f"{name}_uncorrected"


def _interval(field: Field) -> Field:
    meaning = f"{field.meaning}: half-width of the 95 % interval"
    return replace(
        field, name=f"{field.name}_u95", meaning=meaning, quantity="", relation="u95", of=field.name
    )


def _twin(field: Field) -> Field:
    meaning = f"{field.meaning}, with C_fwd = 1"
    return replace(field, name=_twin_name(field.name), meaning=meaning, relation="uncorrected", of=field.name)
