"""Which fields make rows of irradiance, and which stand alone."""

from collections import Counter
from dataclasses import dataclass

from shadowband.device.monitor.words import printable
from shadowband.record.description import SPREAD, Description, Field
from shadowband.record.quantities import COMPONENTS


@dataclass(frozen=True)
class Row:
    """`fields` is by quantity: "dni" for dni_500 or spn1_dni, and "aod" for aod_500."""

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
    shown = description.shown()
    spreads = [field for field in shown if field.relation in SPREAD]
    groups: dict[str, dict[str, Field]] = {}
    for field in shown:
        if field not in spreads and (field.channel or field.quantity in COMPONENTS):
            groups.setdefault(printable(_label(field)), {})[field.quantity] = field
    rows = [Row(label, fields) for label, fields in groups.items() if "dhi" in fields]
    channels = [row for row in rows if row.fields["dhi"].channel]
    counts = Counter(field.quantity for field in shown if field.channel)
    extras = [name for name, count in counts.items() if name not in COMPONENTS and 2 * count >= len(channels)]
    placed = {row.fields.get(column) for row in rows for column in (*COMPONENTS, *extras)}
    left = set(shown) - placed - set(spreads)
    return Arrangement(rows, extras, [field for field in description.fields if field in left], spreads)


def _label(field: Field) -> str:
    if field.channel:
        return f"{field.channel} nm" if field.nominal_nm else field.channel
    if field.name in COMPONENTS:
        return "broadband"
    return field.instrument + "__uncorrected" * (field.relation == "uncorrected")
