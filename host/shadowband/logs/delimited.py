"""Writing an export as CSV or as Campbell's TOA5, and events as CSV."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from shadowband.logs.export import Column, Export, Rows
from shadowband.logs.frames import Event
from shadowband.logs.sources import Progress
from shadowband.record.scans import flag_text, iso_time

_PROCESSING = {
    "sample": "Smp",
    "mean": "Avg",
    "std": "Std",
    "min": "Min",
    "max": "Max",
    "count": "Tot",
    "total": "Tot",
}
_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(path: Path, export: Export, report: Progress = lambda fraction: None) -> None:
    names = ["time", *(column.name for column in export.columns), *export.bounds, "flags"]
    with path.open("wb") as file:
        file.write(",".join(names).encode() + b"\n")
        for rows in export.rows(report):
            time, *bounds = (np.char.add(t, b"Z") for t in _times(rows))
            file.write(_lines([time, *_numbers(rows, export.columns, b""), *bounds, _flags(rows)], b"\n"))


def write_toa5(path: Path, export: Export, report: Progress = lambda fraction: None) -> None:
    description, columns, bounds = export.description, export.columns, export.bounds
    station = [description.site["name"], "shadowband", "0", description.firmware, "station.toml"]
    table = f"Avg{export.minutes}min_{export.label}" if export.minutes else "Scans"
    header = [
        ["TOA5", *station, str(description.station_id & 0xFFFF), table],
        ["TIMESTAMP", "RECORD", *(column.name for column in columns), *bounds, "flags"],
        ["TS", "RN", *(column.unit for column in columns), *("TS" for _ in bounds), ""],
        ["", "", *(_PROCESSING[column.statistic] for column in columns), *("Smp" for _ in bounds), "Smp"],
    ]
    _write_text(path, header, csv.QUOTE_ALL, "\r\n")
    with path.open("ab") as file:
        for rows in export.rows(report):
            time, *ends = (np.char.replace(t, b"T", b" ") for t in _times(rows))
            record = np.arange(export.written - len(time), export.written).astype("S20")
            time, *texts = (
                np.char.add(np.char.add(b'"', text), b'"') for text in (time, *ends, _flags(rows))
            )
            file.write(_lines([time, record, *_numbers(rows, columns, b'"NAN"'), *texts], b"\r\n"))


def write_events(path: Path, events: Iterable[Event]) -> None:
    rows = [("time", "event"), *((iso_time(event.time), event.text) for event in events)]
    _write_text(path, rows, csv.QUOTE_MINIMAL, "\n")


def as_text(cell: str) -> str:
    """On one line, and with the apostrophe that keeps a spreadsheet from running it as a formula."""
    cell = "".join(character if character.isprintable() else " " for character in cell)
    return "'" + cell if cell.lstrip().startswith(_FORMULA_STARTS) else cell


def _write_text(path: Path, rows: Iterable[Sequence[str]], quoting: int, ending: str) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, quoting=quoting, lineterminator=ending)  # type: ignore[arg-type]
        writer.writerows([as_text(cell) for cell in row] for row in rows)


def _times(rows: Rows) -> list[np.ndarray]:
    return [times.astype("S24") for times in (rows.time, *rows.bounds.values())]


def _flags(rows: Rows) -> np.ndarray:
    return flag_text(rows.flags, len(rows.time)).astype("S")


def _numbers(rows: Rows, columns: Sequence[Column], missing: bytes) -> list[np.ndarray]:
    return [decimal_text(rows.values[column.name], column.decimals, missing) for column in columns]


def decimal_text(values: np.ndarray, decimals: int, missing: bytes) -> np.ndarray:
    """Each value with no needless zeros, as bytes among NULs. pandas would format them one by one."""
    absent = np.isnan(values)
    units = np.rint(np.where(absent, 0, abs(values)) * 10.0**decimals)
    if units.max() >= 2**53:
        return np.where(absent, missing, values.astype("S32"))
    rest: np.ndarray = units.astype(np.uint32 if units.max() < 2**32 else np.uint64)
    digits = max(len(str(rest.max())), decimals + 1)
    text = np.zeros((max(digits + 2, len(missing)), len(values)), np.uint8)
    text[0] = (values < 0) * ord("-")
    text[-1 - decimals] = ord(".") if decimals else 0
    significant = np.zeros(len(values), bool)
    for place in range(digits):
        higher = rest // 10
        digit = (rest - higher * 10).astype(np.uint8)
        if place < decimals:
            significant |= (digit != 0) | (place == decimals - 1)
        else:
            significant = (rest != 0) | (place == decimals)
        text[-1 - place - (place >= decimals)] = (digit + ord("0")) * significant
        rest = higher
    cells = np.ascontiguousarray(text.T).view(f"S{len(text)}")[:, 0]
    cells[absent] = missing
    return cells


def _lines(cells: Sequence[np.ndarray], ending: bytes) -> bytes:
    count = len(cells[0])
    comma = np.full(count, b",")
    parts = [part for cell in cells for part in (cell, comma)][:-1] + [np.full(count, ending)]
    return (
        np.hstack([part.view(np.uint8).reshape(count, -1) for part in parts]).tobytes().translate(None, b"\0")
    )
