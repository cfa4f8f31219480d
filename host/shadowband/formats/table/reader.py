"""A table's columns as numbers, times or text."""

import unicodedata
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from shadowband.errors import ShadowbandError
from shadowband.formats.table.layout import Layout, find_layout, missing_columns, split
from shadowband.formats.table.numbers import MISSING_NUMBERS, advice, detect_decimal, parse_number
from shadowband.formats.table.text import read_lines
from shadowband.formats.table.times import BadTime, iso_times, parse_times

_COMMON_MISSING = ["", "NAN", "NaN", "nan", "NA"]
# From pandas 3.1 exact parsing is the default, and asking for it is deprecated.
_EXACT_FLOATS = {"float_precision": "round_trip"} if pd.__version__.startswith(("2.", "3.0.")) else {}


@dataclass(frozen=True)
class TableOptions:
    """What a user can say about a table that the file does not. A setting left at None is detected."""

    encoding: str | None = None
    """A Python codec name. A byte-order mark in the file wins."""
    decimal: str | None = None
    """The decimal mark, "." or ","."""
    date_order: str | None = None
    """One of "dmy", "mdy" and "ymd", for dates that do not start with a four-digit year."""
    utc_offset_minutes: int | None = None
    """The zone of times that name none, positive east of Greenwich."""


_DETECT = TableOptions()


def read_table(
    path: str | PathLike[str],
    required: Sequence[str],
    options: TableOptions = _DETECT,
    *,
    optional: Sequence[str] = (),
) -> "Table":
    """Read a table that has the `required` columns and at least one row.

    Names that are `optional` help to tell the header from a title.
    """
    path = Path(path)
    notices: list[str] = []
    layout = find_layout(path, read_lines(path, options.encoding, notices), required, optional, notices)
    return Table(path, layout, options, notices)


class Table:
    """Columns by normalised name. Reading one may add to `notices`, so show those last."""

    def __init__(self, path: Path, layout: Layout, options: TableOptions, notices: list[str]) -> None:
        self.path = path
        self.notices = notices
        self._options = options
        self._times: dict[str, np.ndarray] = {}
        self._lines = layout.lines
        sample = [split(line, layout.separator) for line in layout.sample]
        self._known_decimal = options.decimal or detect_decimal(cell for row in sample for cell in row)
        self._decimal = self._known_decimal or ("," if layout.separator == ";" else ".")
        self._data = _parse(layout, sample, self._decimal)
        self.columns = list(self._data)

    def __len__(self) -> int:
        return len(self._lines)

    def __contains__(self, name: object) -> bool:
        return name in self._data

    def line(self, row_index: int) -> int:
        """The line of the file, from 1, on which a row starts."""
        return self._lines[row_index]

    def numbers(self, name: str) -> np.ndarray:
        """Floats, with NaN for a missing value."""
        column = self._column(name)
        if column.dtype == object:
            codes, texts = pd.factorize(column)
            decimal = self._known_decimal or detect_decimal(texts) or self._decimal
            parsed = np.empty(len(texts))
            for index, text in enumerate(texts):
                value = parse_number(text, decimal, self._options.decimal is not None)
                if value is None:
                    problem = f"is not a number. {advice(text.strip(), decimal)}"
                    raise self._bad_cell(name, int(np.argmax(codes == index)), text, problem)
                parsed[index] = value
            values = parsed[codes]
        else:
            values = column.astype(float)
        values[np.isin(values, MISSING_NUMBERS)] = np.nan
        return values

    def times(self, name: str = "time") -> np.ndarray:
        """UTC as datetime64[ns]. A clock time alone is joined to the `date` column."""
        if name not in self._times:
            self._times[name] = self._read_times(name)
        return self._times[name].copy()

    def texts(self, name: str) -> np.ndarray:
        """Trimmed strings, with "" for an empty cell."""
        codes, cells = pd.factorize(self._column(name))
        texts = [unicodedata.normalize("NFC", str(cell).strip()) for cell in cells]
        return np.array([*texts, ""], object)[codes]

    def passthrough(self) -> pd.DataFrame:
        """Every column in order, in a form that does not depend on how the file was saved."""
        return pd.DataFrame({name: self._cleaned(name) for name in self.columns}, copy=False)

    def _column(self, name: str) -> np.ndarray:
        if name not in self._data:
            raise missing_columns(self.path, [name], self.columns)
        return self._data[name]

    def _read_times(self, name: str) -> np.ndarray:
        column = self._column(name).astype(object)
        order, offset = self._options.date_order, self._options.utc_offset_minutes
        if "date" in self and str(column[0]).strip().find(":") in (1, 2):
            column = np.array([f"{d} {t}" for d, t in zip(self._data["date"], column, strict=True)], object)
        codes, texts = pd.factorize(column, use_na_sentinel=False)
        try:
            times, zoneless = parse_times([str(text) for text in texts], order, offset)
        except BadTime as error:
            row = int(np.argmax(codes == error.index))
            raise self._bad_cell(name, row, str(texts[error.index]), str(error)) from error
        if zoneless and offset is None:
            self.notices.append(
                f"{self.path}: times with no zone were read as UTC. If they are local, give --utc-offset."
            )
        return times[codes]

    def _cleaned(self, name: str) -> Any:
        if name == "time":
            return iso_times(self.times())
        column = self._data[name]
        if column.dtype.kind in "iu" and not np.isin(column, MISSING_NUMBERS).any():
            return pd.array(column)
        try:
            values = self.numbers(name)
        except ShadowbandError:
            return self.texts(name)
        whole = (values == np.rint(values)) & (np.abs(values) < 2**53)
        return pd.array(values, "Int64") if (whole | np.isnan(values)).all() else values

    def _bad_cell(self, name: str, row: int, text: str, problem: str) -> ShadowbandError:
        where = f"{self.path}, line {self.line(row)}, column {name}"
        return ShadowbandError(f"{where}: {text.strip()[:60]!r} {problem}")


def _parse(layout: Layout, sample: list[list[str]], decimal: str) -> dict[str, np.ndarray]:
    """Each column as numbers where pandas can read all of it so, and otherwise as its exact text."""
    everything = range(len(layout.names))
    rows = [row for row in sample[:100] if len(row) == len(everything)]
    text = {i for i in everything if any(parse_number(row[i], decimal, False) is None for row in rows)}
    text.update(i for i in everything if layout.names[i] in ("time", "date"))
    columns = _read_columns(layout, everything, text, decimal)
    if late := [i for i in everything if i not in text and columns[i].dtype.kind not in "iuf"]:
        columns |= _read_columns(layout, late, set(late), decimal)
    return {
        name or f"column_{i + 1}": columns[i]
        for i, name in enumerate(layout.names)
        if name or pd.notna(columns[i]).any()
    }


def _read_columns(
    layout: Layout, wanted: Sequence[int], text: set[int], decimal: str
) -> dict[int, np.ndarray]:
    layout.body.seek(0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        frame = pd.read_csv(
            layout.body,
            sep=layout.separator,
            header=None,
            usecols=list(wanted),
            dtype=dict.fromkeys(text, object),
            decimal=decimal,
            keep_default_na=False,
            na_values={i: _COMMON_MISSING for i in wanted if i not in text},
            skipinitialspace=True,
            skip_blank_lines=False,
            **_EXACT_FLOATS,
        )
    return {i: frame[i].to_numpy() for i in wanted}
