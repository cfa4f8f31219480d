"""Values as a person reads them."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from rich.filesize import decimal

from shadowband.record.quantities import unit_text

if TYPE_CHECKING:  # it loads pydantic, which `shadowband logger` does without
    from shadowband.record.description import Field, Flag

CLOCK_TOLERANCE_S = 2.0  # the sun moves 0.008° in this time


def printable(text: str) -> str:
    """A station's name must not be able to send the terminal commands."""
    return "".join(character if character.isprintable() else " " for character in text)


def unit(field: Field) -> str:
    return printable(unit_text(field.unit, terminal=True))


def number(value: float, field: Field) -> str:
    """Three decimals at most, fewer as the value grows, and never more than the field stores."""
    if math.isnan(value):
        return "-"
    stored = max(math.ceil(-math.log10(field.scale) - 1e-9), 0)
    wanted = 2 if field.unit == "degree" else 3 if abs(value) < 10 else 2 if abs(value) < 100 else 1
    return f"{value:z.{min(stored, wanted)}f}"


def flag(raised: Flag) -> str:
    advice = f" {raised.advice}." if raised.advice and not raised.routine else ""
    return printable(f"{raised.name}: {raised.meaning}.{advice}")


def duration(seconds: float) -> str:
    for size, name in ((86400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {name}"
    return f"{seconds:.0f} s"


def clock_error(error_s: float) -> str:
    amount = f"{abs(error_s):.2f} s" if abs(error_s) < 10 else duration(abs(error_s))
    return f"{amount} {'ahead of' if error_s >= 0 else 'behind'} this computer"


def card_space(status: dict[str, Any]) -> str:
    free_kb = status["card_free_kb"]
    return "missing or failing" if free_kb is None else f"{decimal(1024 * free_kb)} free"
