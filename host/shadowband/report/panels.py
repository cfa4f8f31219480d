"""Which fields share a plot, judged by their instrument, unit and quantity."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from shadowband.record.description import Field
from shadowband.record.quantities import COMPONENTS

SECTIONS = ("Irradiance", "Aerosol", "Housekeeping")
GEOMETRY = ("zenith", "azimuth", "slant")  # which follow from the time, and tell nothing of the station
_IRRADIANCE_UNITS = ("W m-2", "W m-2 nm-1")
_MOST_MIXED = 4  # lines in a plot of unlike things
_FEATURED_NM = 500


@dataclass(frozen=True)
class Panel:
    section: str
    title: str
    fields: list[Field]


def panels(fields: Sequence[Field]) -> list[Panel]:
    groups: dict[tuple[str, str], list[Field]] = {}
    for field in fields:
        if field.quantity not in GEOMETRY:
            groups.setdefault((field.instrument, field.unit), []).append(field)
    found = []
    for (_, unit), group in groups.items():
        alike: dict[str, list[Field]] = {}
        for field in group:
            together = len(group) <= _MOST_MIXED and unit not in ("1", "degree")
            alike.setdefault("" if together else _kind(field), []).append(field)
        found += [Panel(_section(members[0]), _title(members), members) for members in alike.values()]
    return sorted(found, key=lambda panel: not _is_broadband(panel.fields))


def featured(fields: Sequence[Field]) -> list[Field]:
    """One field of each component: broadband if there is any, or else the channel nearest 500 nm."""
    return [
        min(candidates, key=distance_from_featured)
        for name in COMPONENTS
        if (candidates := [field for field in fields if field.quantity == name])
    ]


def distance_from_featured(field: Field) -> int:
    return -1 if field.unit == "W m-2" else abs((field.nominal_nm or 0) - _FEATURED_NM)


def _is_broadband(fields: Sequence[Field]) -> bool:
    """Whether they are the station's own, under pvlib's names."""
    return all(field.name in COMPONENTS for field in fields)


def _kind(field: Field) -> str:
    """Channels share a plot by quantity. So do other fields by unit, unless they have none."""
    return field.quantity if field.channel else field.name if field.unit == "1" else ""


def _section(field: Field) -> str:
    if field.unit in _IRRADIANCE_UNITS or field.quantity == "sunshine":
        return "Irradiance"
    return "Aerosol" if field.quantity in ("aod", "angstrom", "c_fwd") else "Housekeeping"


def _title(fields: Sequence[Field]) -> str:
    if len(fields) == 1:
        return fields[0].meaning
    if _is_broadband(fields):
        return "Broadband irradiance"
    words = list(os.path.commonprefix([field.meaning.split() for field in fields]))
    while words and words[-1] in ("at", "of", "from", "the", "in", "used", "Mean"):
        words.pop()
    if len(words) > 1:
        return " ".join(words)
    kind = "Irradiance" if fields[0].unit in _IRRADIANCE_UNITS else " ".join(words) or "Readings"
    return f"{kind} from {fields[0].instrument}"
