"""Which fields make rows of irradiance, and which stand alone."""

import re
from collections import Counter
from dataclasses import dataclass

from shadowband.record.description import Description, Field

COMPONENTS = ("dni", "dhi", "ghi")

_DIFFUSE = re.compile(r"(.+_)?dhi(_.+)?")


@dataclass(frozen=True)
class Row:
    """`fields` is by column: "dni" for dni_500 or spn1_dni, and "aod" for aod_500."""

    label: str
    fields: dict[str, Field]


@dataclass(frozen=True)
class Arrangement:
    """`extras` are the columns after the three components, and `spreads` the samples' statistics."""

    rows: list[Row]
    extras: list[str]
    singles: list[Field]
    spreads: list[Field]


def arrange(description: Description) -> Arrangement:
    """Whatever has a diffuse part is a row."""
    shown = {field.name: field for field in description.shown()}
    spreads = {
        name
        for mean in shown
        for name in (mean + ending for ending in ("_std", "_min", "_max"))
        if name in shown
    }
    left = {name: field for name, field in shown.items() if name not in spreads}
    matches = [match for name in left if (match := _DIFFUSE.fullmatch(name))]
    endings = [match[2] for match in matches if match[2] and not match[1]]
    stems = Counter(name.removesuffix(end) for name in left for end in endings if name.endswith(end))
    extras = [stem for stem, count in stems.items() if stem not in COMPONENTS and 2 * count >= len(endings)]
    rows = []
    for match in matches:
        before, after = match[1] or "", match[2] or ""
        columns = (*COMPONENTS, *extras) if after in endings else COMPONENTS
        fields = {column: left.pop(name) for column in columns if (name := before + column + after) in left}
        label = (before + after).strip("_") or "broadband"
        rows.append(Row(f"{label} nm" if re.fullmatch(r"[\d.]+", label) else label, fields))
    singles = [field for field in description.fields if field.name in left]
    return Arrangement(rows, extras, singles, [field for name, field in shown.items() if name in spreads])
