"""Which fields share a plot, judged by instrument, unit and name alone."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass

from shadowband.record.description import Field

SECTIONS = ("Irradiance", "Aerosol", "Housekeeping")
GEOMETRY = ("zenith", "azimuth", "slant")  # which follow from the time, and tell nothing of the station
COMPONENTS = ("dni", "dhi", "ghi")
_MOST_MIXED = 4  # lines in a plot of unlike things
_FEATURED_NM = 500
_UNITS = {
    "W m-2 nm-1": "W/m²/nm",
    "W m-2": "W/m²",
    "degC": "°C",
    "degree": "degrees",
    "percent": "%",
    "1": "",
}


@dataclass(frozen=True)
class Panel:
    section: str
    title: str
    fields: list[Field]


def unit_text(unit: str) -> str:
    return _UNITS.get(unit, unit)


def wavelength(field: Field) -> int | None:
    match = re.search(r"_(\d{3,4})$", field.name)
    return int(match[1]) if match else None


def component(field: Field) -> str | None:
    """Whether it is a DNI, a DHI or a GHI."""
    found = [word for word in field.name.split("_") if word in COMPONENTS]
    return found[0] if found and _section(field) == "Irradiance" else None


def panels(fields: Sequence[Field]) -> list[Panel]:
    groups: dict[tuple[str, str], list[Field]] = {}
    for field in fields:
        if field.name not in GEOMETRY:
            groups.setdefault((field.instrument, field.unit), []).append(field)
    found = []
    for (_, unit), group in groups.items():
        alike: dict[str, list[Field]] = {}
        for field in group:
            together = len(group) <= _MOST_MIXED and unit not in ("1", "degree")
            alike.setdefault("" if together else _stem(field, group), []).append(field)
        found += [Panel(_section(members[0]), _title(members), members) for members in alike.values()]
    return sorted(found, key=lambda panel: not _is_broadband(panel.fields))


def featured(fields: Sequence[Field]) -> list[Field]:
    """One field of each component: broadband if there is any, or else the channel nearest 500 nm."""
    return [
        min(candidates, key=distance_from_featured)
        for name in COMPONENTS
        if (candidates := [field for field in fields if component(field) == name])
    ]


def distance_from_featured(field: Field) -> int:
    return -1 if field.unit == "W m-2" else abs((wavelength(field) or 0) - _FEATURED_NM)


def _is_broadband(fields: Sequence[Field]) -> bool:
    """Whether they are the station's own, under pvlib's names."""
    return all(field.name in COMPONENTS for field in fields)


def _stem(field: Field, group: Sequence[Field]) -> str:
    """The name without its channel, or "" for those that have no fellows, which then share a plot."""
    if wavelength(field):
        return field.name.rpartition("_")[0]
    for end in reversed([match.start() for match in re.finditer("_", field.name)]):
        if sum(other.name.startswith(field.name[: end + 1]) for other in group) > 1:
            return field.name[:end]
    return field.name if field.unit == "1" else ""


def _section(field: Field) -> str:
    if field.unit.startswith("W m-2") or "sunshine" in field.name:
        return "Irradiance"
    return "Aerosol" if field.name.startswith(("aod", "angstrom", "c_fwd")) else "Housekeeping"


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
    kind = "Irradiance" if fields[0].unit.startswith("W m-2") else " ".join(words) or "Readings"
    return f"{kind} from {fields[0].instrument}"
