"""What a log says about itself: the station, the fields of a scan, and the flags."""

import json
import re
import zlib
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import Any, Literal

from pydantic import TypeAdapter


@dataclass(frozen=True)
class Field:
    """One stored integer; times `scale` it is in `unit` (UDUNITS spelling).

    A "raw" field is an input to the arithmetic, a "result" can be recomputed from those, and a "state" is
    worth showing but cannot. A result may differ from its float recomputation by `tolerance` or by
    `relative` of its value, whichever is more.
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
        names = [name + ending for ending in SPREAD]
        return names if set(names) <= {field.name for field in self.fields} else []


def _rank(field: Field) -> int:
    if field.role == "raw":
        return len(_LEADING) + 1
    return next((n for n, start in enumerate(_LEADING) if re.fullmatch(start, field.name)), len(_LEADING))


SPREAD = ("_std", "_min", "_max")
_LEADING = ("zenith|azimuth", "(dni|dhi|ghi)(_.*)?", ".*_(dni|dhi|ghi)", "aod_.*|angstrom")
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_.+-]{0,99}")
_ADAPTER = TypeAdapter(Description)


@lru_cache(maxsize=32)
def describe(text: bytes) -> Description:
    """Parse a header's JSON. Raises ValueError."""
    content = json.loads(text)
    if not isinstance(content, dict):
        raise ValueError("the description is not a JSON object")
    description = _ADAPTER.validate_python(content | {"station_id": zlib.crc32(text)})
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
