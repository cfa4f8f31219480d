"""What a log says about itself: the station, the fields of a scan, and the flags."""

import json
import re
import zlib
from dataclasses import asdict, dataclass, replace
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import Any, Literal

from pydantic import TypeAdapter

from shadowband.record import naming
from shadowband.record.quantities import COMPONENTS

SPREAD = ("std", "min", "max")
_DECLARED = ("quantity", "channel", "wavelength_nm", "relation", "of")


@dataclass(frozen=True)
class Field:
    """One stored integer; times `scale` it is in `unit` (UDUNITS spelling).

    A "raw" field is an input to the arithmetic, a "result" can be recomputed from those, and a "state" is
    worth showing but cannot. A result may differ from its float recomputation by `tolerance` or by
    `relative` of its value, whichever is more.

    `quantity` is what a result or a state measures, such as "dni" or "temperature". `channel` is the label of
    the detector channel that it belongs to, with its `wavelength_nm` if it has a filter. `relation` is "mean"
    for a result that is a mean over the interval; or it makes this the "std", "min" or "max" of the samples
    behind the field named by `of`, or that field's "uncorrected" twin, or a "copy" of it. In an export it
    may also be "u95", the half-width of that field's 95 % interval.
    """

    name: str
    meaning: str
    unit: str = "1"
    scale: float = 1.0
    width: Literal[2, 4] = 4
    role: Literal["time", "flags", "raw", "state", "result"] = "result"
    tolerance: float = 0.0
    relative: float = 0.0
    instrument: str = ""
    quantity: str = ""
    channel: str = ""
    wavelength_nm: float | None = None
    relation: str = ""
    of: str = ""

    def in_header(self) -> dict[str, Any]:
        """Its keys, less those of the declaration that are empty."""
        return {key: value for key, value in asdict(self).items() if value or key not in _DECLARED}

    @property
    def nominal_nm(self) -> int | None:
        """The whole nanometres that label its channel, unless that has a name instead."""
        nm = round(self.wavelength_nm or 0)
        return nm if self.channel == str(nm) else None

    @property
    def is_broadband(self) -> bool:
        """Whether it is a DNI, DHI or GHI of the whole spectrum, and no statistic or twin of one."""
        return self.quantity in COMPONENTS and not self.channel and self.relation in ("", "mean", "copy")

    @property
    def is_duration(self) -> bool:
        """Such as sunshine: it is counted by a threshold, and added up rather than averaged."""
        return self.role == "result" and self.unit == "s"


@dataclass(frozen=True)
class Flag:
    """One bit of an instrument's flag word.

    `spoils` holds shell patterns for the fields that should not be used or averaged while it is set.
    `routine` marks a flag that a healthy station raises every day.
    """

    name: str
    mask: int
    meaning: str
    advice: str = ""
    spoils: tuple[str, ...] = ()
    routine: bool = False
    instrument: str = ""

    def spoils_field(self, name: str) -> bool:
        return any(fnmatchcase(name, pattern) for pattern in self.spoils)


@dataclass(frozen=True)
class Description:
    """`station` holds the keys of station.toml, with defaults written out."""

    station_id: int
    firmware: str
    station: dict[str, Any]
    fields: tuple[Field, ...]
    flags: tuple[Flag, ...]

    @property
    def site(self) -> dict[str, Any]:
        return self.station["site"]

    @property
    def interval_s(self) -> int:
        return self.station["logger"]["interval_s"]

    def shown(self, raw: bool = False) -> list[Field]:
        """The fields that are columns, with the most used first."""
        roles = ("result", "state", "raw") if raw else ("result", "state")
        return sorted((field for field in self.fields if field.role in roles), key=_rank)

    def spread_of(self, name: str) -> list[str]:
        """The fields that hold the deviation and extremes of the samples behind each value of `name`."""
        names = {field.relation: field.name for field in self.fields if field.of == name}
        return [names[relation] for relation in SPREAD] if names.keys() >= set(SPREAD) else []


def _rank(field: Field) -> int:
    leading = (
        field.quantity in ("zenith", "azimuth"),
        field.quantity in COMPONENTS and field.relation in ("", "copy"),
        field.is_broadband,
        field.quantity in ("aod", "angstrom"),
        field.role != "raw",
        True,
    )
    return leading.index(True)


_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_.+-]{0,99}")
_ADAPTER = TypeAdapter(Description)


@lru_cache(maxsize=32)
def describe(text: bytes) -> Description:
    """Parse a header's JSON. Raises ValueError."""
    content = json.loads(text)
    if not isinstance(content, dict):
        raise ValueError("the description is not a JSON object")
    description = _ADAPTER.validate_python(content | {"station_id": zlib.crc32(text)})
    if not any(field.quantity for field in description.fields):
        logged = [vars(field) for field in description.fields]
        fields = (Field(**keys | naming.declaration(keys, logged, description.station)) for keys in logged)
        description = replace(description, fields=tuple(fields))
    if not (_fields_agree(description) and _has_site(description.station)):
        raise ValueError("the description is inconsistent")
    return description


def _fields_agree(description: Description) -> bool:
    fields, flags = description.fields, description.flags
    roles = {field.name: field.role for field in fields}
    widths = {field.name: field.width for field in fields}
    needed = {"day": "time", "second": "time", "zenith": "result", "azimuth": "result"}
    needed |= {f"flags_{name}": "flags" for name in ("logger", *(flag.instrument for flag in flags))}
    return (
        len(roles) == len(fields)
        and len({flag.name for flag in flags}) == len(flags)
        and needed.items() <= roles.items()
        and not {"time", "flags"} & roles.keys()
        and all(_NAME.fullmatch(name) for name in (*roles, *(flag.name for flag in flags)))
        and all(1e-15 <= field.scale <= 1e15 for field in fields)
        and all(_NAME.fullmatch(field.quantity) for field in fields if field.quantity)
        and all(0 <= (field.wavelength_nm or 0) <= 1e6 for field in fields)
        and all(0 < flag.mask < 1 << 8 * widths[f"flags_{flag.instrument}"] - 1 for flag in flags)
    )


def _has_site(station: dict[str, Any]) -> bool:
    match station:
        case {
            "site": {
                "name": str(),
                "latitude": int() | float() as north,
                "longitude": int() | float() as east,
            },
            "logger": {"interval_s": int(interval_s)},
        }:
            return abs(north) <= 90 and abs(east) <= 180 and 0 < interval_s <= 86400
    return False
