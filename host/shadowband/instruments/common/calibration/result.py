"""What a calibration gives back: its values, their text, a figure, and the keys to store."""

import math
from collections.abc import Callable, Mapping, MutableMapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from shadowband.instruments.base import Station

_DIGITS = 7


@dataclass(frozen=True)
class Result:
    values: dict[str, Any]
    """What --json prints."""
    lines: list[str]
    """What is printed otherwise."""
    draw: Callable[[], Any]
    """Makes the matplotlib figure."""
    store: Callable[[Any, Station], str]
    """Puts the constants in the TOML document of that station, and says which."""


def public_fields(record: Any) -> dict[str, Any]:
    """A dataclass as a dictionary, without the arrays that it holds for plotting."""
    return {field.name: getattr(record, field.name) for field in fields(record) if field.repr}


def shown(value: float, style: str) -> str:
    return format(value, style) if math.isfinite(value) else "-"


def estimate(value: float, uncertainty: float, style: str) -> str:
    """ASCII, like all that goes to stdout, which on Windows may be a pipe in any code page."""
    return shown(value, style) + (f" +/- {uncertainty:.2g}" if math.isfinite(uncertainty) else "")


def aligned(rows: Sequence[Sequence[object]]) -> list[str]:
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    return [
        "  ".join(str(cell).ljust(w) for cell, w in zip(row, widths, strict=True)).rstrip() for row in rows
    ]


def set_keys(table: MutableMapping[str, Any], keys: Mapping[str, Any], digits: int = _DIGITS) -> None:
    for key, value in keys.items():
        table[key] = _rounded(value, digits)


def _rounded(value: Any, digits: int) -> Any:
    if isinstance(value, list):
        return [_rounded(item, digits) for item in value]
    return float(f"{value:.{digits}g}") if isinstance(value, float) else value
