"""One description, and one run of scans, from several that differ in their fields and flags."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shadowband.errors import ShadowbandError
from shadowband.record.budget import Budget
from shadowband.record.description import Description, Field, Flag
from shadowband.record.scans import Scans

TIME_REPEATED = Flag(
    "time_repeated",
    1,
    "Another scan has the same time and other values; all of them are kept",
    "The clock was set back, or two loggers share a name and a place: see the events",
    instrument="export",
)


def unite(descriptions: Sequence[Description]) -> Description:
    """Every field and flag of any of them. Where they differ, the last one's words are used."""
    fields: dict[str, Field] = {}
    flags: dict[str, Flag] = {}
    for description in reversed(descriptions):
        for field in description.fields:
            kept = fields.setdefault(field.name, field)
            if kept.unit != field.unit:
                raise ShadowbandError(
                    f"{field.name} is in {field.unit} in some of the logs and in {kept.unit} in others. "
                    "Take the periods one at a time, with --start and --end."
                )
            if field.scale < kept.scale:
                fields[field.name] = replace(kept, scale=field.scale)
        for flag in description.flags:
            if flag.name not in flags:
                taken = sum(other.mask for other in flags.values() if other.instrument == flag.instrument)
                flags[flag.name] = replace(flag, mask=~taken & (taken + 1)) if flag.mask & taken else flag
    return replace(descriptions[-1], fields=tuple(fields.values()), flags=(*flags.values(), TIME_REPEATED))


def interleave(united: Description, parts: list[tuple[np.ndarray, Scans]]) -> Scans:
    """Each part comes with the rows that it fills. What a part lacks is missing in those rows."""
    count = sum(len(scans) for _, scans in parts)
    time = np.empty(count, "datetime64[s]")
    values = {field.name: np.full(count, np.nan) for field in united.shown(raw=True)}
    flags = {flag.name: np.zeros(count, bool) for flag in united.flags}
    budgets: dict[str, Budget] = {}
    for rows, scans in parts:
        place = rows if len(parts) > 1 else slice(None)
        time[place] = scans.time
        values |= {name: np.full(count, np.nan) for name in scans.values.keys() - values.keys()}
        for target, source in ((values, scans.values), (flags, scans.flags)):
            for name, column in source.items():
                target[name][place] = column
        for name, budget in scans.budgets.items():
            joined = budgets.setdefault(name, Budget({})).parts
            for key, part in budget.parts.items():
                joined.setdefault(key, np.zeros(count))[place] = part
    budgets = {name: budget.of(values[name]) for name, budget in budgets.items()}
    same = time[1:] == time[:-1]
    flags[TIME_REPEATED.name] = np.append(same, False) | np.append(False, same)
    return Scans(united, time, values, flags, budgets)
