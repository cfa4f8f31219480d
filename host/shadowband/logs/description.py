"""What a log says about itself: the station, the fields of a scan, and the flags."""

import json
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


_ADAPTER = TypeAdapter(Description)


@lru_cache(maxsize=32)
def describe(text: bytes) -> Description:
    """Parse a header's JSON. Raises ValueError."""
    content = json.loads(text)
    if not isinstance(content, dict):
        raise ValueError("the description is not a JSON object")
    description = _ADAPTER.validate_python(content | {"station_id": zlib.crc32(text)})
    names = [field.name for field in description.fields]
    words = {"day", "second", *(f"flags_{flag.instrument}" for flag in description.flags)}
    if len(set(names)) < len(names) or not words <= set(names):
        raise ValueError("the description's fields are inconsistent")
    return description
