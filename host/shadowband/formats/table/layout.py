"""Finding the header, the separator and the data rows among the lines of a file."""

import csv
import io
import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

from shadowband.errors import ShadowbandError
from shadowband.formats.table.numbers import MISSING_WORDS

MAX_COLUMNS = 10_000
_HEADER_SEARCH_LINES = 200
_SEPARATORS = ",;\t|"
_TIME_ALIASES = ("timestamp", "datetime", "date_time", "time_utc", "time_(utc)")
_STARTS_AS_VALUE = re.compile(r"[-+−]?[.,]?\d+(?:[.,eE:]|[-/]\w+[-/]|$)")


@dataclass
class Layout:
    """The data rows of a file and nothing else, each with exactly one field per name."""

    names: list[str]
    separator: str
    body: io.BytesIO = field(default_factory=io.BytesIO)
    lines: array = field(default_factory=lambda: array("i"))
    sample: list[str] = field(default_factory=list)
    """Rows from all over the file."""


def find_layout(
    path: Path, lines: Iterator[str], required: Sequence[str], optional: Sequence[str], notices: list[str]
) -> Layout:
    head = list(islice(lines, _HEADER_SEARCH_LINES))
    if not any(line.strip() for line in head):
        raise ShadowbandError(f"{path} is empty. Give a table with a header and at least one row.")
    header, layout = _find_header(head, {*required, *optional, "time"})
    _check_names(path, layout.names, required)
    first = header + 1
    if header and split(head[header - 1], layout.separator)[:1] == ["TOA5"]:
        first += _count_unit_rows(head[first : first + 2], layout.separator)
    elif units := _count_unit_rows(head[first : first + 2], layout.separator):
        notices.append(f"{path}, line {first + 1} holds no values and was skipped as a row of units.")
        first += units
    rows = enumerate(chain(head[first:], lines), first + 1)
    _collect_rows(path, rows, layout, set(head[:first]), notices)
    if not layout.lines:
        raise ShadowbandError(f"{path} has a header but no data rows. Check the export that made it.")
    return layout


def split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _names(cells: list[str]) -> list[str]:
    plain = (unicodedata.normalize("NFKC", cell).replace("−", "-").lower() for cell in cells)
    names = ["_".join(cell.split()) for cell in plain]
    if names:
        names[0] = names[0].lstrip("#_")
    alias = next((name for name in _TIME_ALIASES if name in names), None)
    if alias and "time" not in names:
        names[names.index(alias)] = "time"
    while names and not names[-1]:
        names.pop()
    return names


def _find_header(head: list[str], wanted: set[str]) -> tuple[int, Layout]:
    """The header is the line with most of the wanted names; among equals, the first with most words."""
    best: tuple[tuple[int, int], int, list[str], str] = ((-1, 0), 0, [], ",")
    for index, line in enumerate(head):
        for separator in [s for s in _SEPARATORS if s in line] or [","]:
            names = _names(split(line, separator)[: MAX_COLUMNS + 1])
            words = sum(1 for name in names if name and not _STARTS_AS_VALUE.match(name))
            score = (len(wanted.intersection(names)), words)
            if score > best[0]:
                best = (score, index, names, separator)
    return best[1], Layout(best[2], best[3])


def _check_names(path: Path, names: list[str], required: Sequence[str]) -> None:
    if len(names) > MAX_COLUMNS:
        raise ShadowbandError(f"{path} is over the limit of {MAX_COLUMNS:,} columns. Remove unused ones.")
    if missing := [name for name in required if name not in names]:
        raise missing_columns(path, missing, names)
    if not names:
        raise ShadowbandError(f"{path} has no header. Put the column names in its first line.")
    for name, count in Counter(names).items():
        if name and count > 1:
            raise ShadowbandError(f"{path} has {count} columns named {name!r}. Rename or remove all but one.")


def missing_columns(path: Path, missing: Sequence[str], names: Sequence[str]) -> ShadowbandError:
    found = ", ".join(repr(name[:40]) for name in names[:30]) + (", ..." if len(names) > 30 else "")
    return ShadowbandError(
        f"{path} has no column {', '.join(missing)}. Its header reads: {found}. "
        "Rename or add the columns, separated by commas, semicolons or tabs."
    )


def _count_unit_rows(lines: list[str], separator: str) -> int:
    for count, line in enumerate(lines):
        cells = [cell.strip() for cell in split(line, separator)]
        if any(_STARTS_AS_VALUE.match(cell) and cell != "1" for cell in cells):
            return count
        if all(cell.lower() in MISSING_WORDS or cell == "1" for cell in cells) or line.startswith("#"):
            return count
    return len(lines)


def _collect_rows(
    path: Path, rows: Iterator[tuple[int, str]], layout: Layout, preamble: set[str], notices: list[str]
) -> None:
    """Copy the data rows. A repeat of the preamble, as files joined end to end have, is left out."""
    separator, width = layout.separator, len(layout.names)
    filler = separator + ' \t\n"\xa0\x1a'
    for number, line in rows:
        if not line.lstrip(filler) or line in preamble:
            continue
        if '"' in line or line.count(separator) != width - 1:
            if line.startswith(("#", "```")) and line.count(separator) < width - 1:
                continue
            cells, line = _record(path, number, line, rows, separator)
            if len(cells) < width and not any(rest.strip(filler) for _, rest in rows):
                notices.append(f"{path}, line {number}, the last, is incomplete and was left out.")
                return
            if len(cells) != width:
                line = _trimmed(path, number, cells, layout)
        if len(layout.lines) < 100 or number % 997 == 0:
            layout.sample.append(line)
        layout.body.write(line.encode())
        layout.lines.append(number)


def _record(
    path: Path, number: int, line: str, rows: Iterator[tuple[int, str]], separator: str
) -> tuple[list[str], str]:
    """The cells and the text of one record, which a quoted line break carries over several lines."""
    taken = [line]

    def source() -> Iterator[str]:
        yield line
        for _, more in islice(rows, 20):
            taken.append(more)
            yield more
        raise csv.Error

    try:
        cells = next(csv.reader(source(), delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise ShadowbandError(
            f"{path}, line {number} has a quotation mark that is not closed, or an overlong cell. "
            "Correct or remove the line."
        ) from error
    return cells, "".join(taken)


def _trimmed(path: Path, number: int, cells: list[str], layout: Layout) -> str:
    """The row without empty cells beyond the header. Any other misfit could shift values between columns."""
    width = len(layout.names)
    if len(cells) < width or any(cell.strip() for cell in cells[width:]):
        commas = len(cells) > width and layout.separator == ","
        raise ShadowbandError(
            f"{path}, line {number} has {len(cells)} fields but the header has {width}. "
            "Correct or remove the line."
            + (" Decimal commas need quotes, or semicolons between the fields." if commas else "")
        )
    return layout.separator.join('"' + cell.replace('"', '""') + '"' for cell in cells[:width]) + "\n"
