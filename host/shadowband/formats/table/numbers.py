"""Numbers as people write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

MISSING_WORDS = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "null"})
MISSING_NUMBERS = (-7999.0, -9999.0, -9999.9, math.inf, -math.inf)

_PLAIN = re.compile(r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|inf|infinity)", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:[, ']\d{3})+(?:\.\d*)?", re.ASCII)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SWAP_MARKS = str.maketrans(".,", ",.")


def parse_number(text: str, decimal: str, settled: bool) -> float | None:
    """The value, NaN for a missing one, or None for anything else.

    The other mark in 1,234 is taken to separate thousands only if the user `settled` the decimal mark.
    """
    text = unicodedata.normalize("NFKC", text).replace("−", "-").strip().lower()
    if text in MISSING_WORDS:
        return math.nan
    if decimal == ",":
        text = text.translate(_SWAP_MARKS)
    if _PLAIN.fullmatch(text):
        return float(text)
    if _GROUPED.fullmatch(text) and (settled or not _EITHER_WAY.fullmatch(text)):
        return float(re.sub("[, ']", "", text))
    return None


def detect_decimal(cells: Iterable[str]) -> str | None:
    """The mark under which more cells are numbers, not counting those like 1,234 that fit both."""
    votes = 0
    for cell in cells:
        if not _EITHER_WAY.fullmatch(cell.strip()):
            votes += (parse_number(cell, ",", False) is None) - (parse_number(cell, ".", False) is None)
    return "," if votes < 0 else "." if votes else None


def advice(text: str, decimal: str) -> str:
    """What to do about a cell that `parse_number` refused."""
    if _EITHER_WAY.fullmatch(text):
        return "Its mark could be decimal or separate thousands. Give --decimal point or --decimal comma."
    if parse_number(text, "." if decimal == "," else ",", False) is not None:
        used = "comma" if decimal == "," else "point"
        return f"The file is read with a decimal {used}. Use one mark throughout, and name it with --decimal."
    return "Correct it, or leave the cell empty if the value is missing."
