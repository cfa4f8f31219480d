"""Logs as a DataFrame and its metadata, in the manner of pvlib's readers."""

import copy
import warnings
from collections.abc import Iterable
from numbers import Integral
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from shadowband.errors import ShadowbandError
from shadowband.logs.archive import Archive, Selection
from shadowband.logs.export import LABEL_SHARES, MAX_AVERAGE_MINUTES, Export, Label, Rows
from shadowband.record.scans import flag_text
from shadowband.station.file import load_station


def read_logs(
    paths: str | PathLike[str] | Iterable[str | PathLike[str]],
    *,
    start: Any = None,
    end: Any = None,
    average: int | None = None,
    label: Label = "start",
    raw: bool = False,
    station: str | PathLike[str] | None = None,
    same_station: bool = False,
    uncertainty: bool = False,
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Read log files, or folders of them, as `shadowband export` does.

    Scans from `start` and before `end` are taken; both are UTC unless they name a zone. `average` is an
    interval in minutes, from 1 to 60, whose "start", "middle" or "end" is its `label` in the index. `raw`
    adds the raw readings. `station` is a station file to recompute with. `same_station` allows logs whose
    site has been renamed or moved. `uncertainty` adds the 95 % half-widths, and the DNI with C_fwd = 1.

    Returns the data, indexed by UTC, and the metadata that docs/python.md lists. Damage and other matters
    of note are given as warnings. Raises ShadowbandError if there is nothing to return.
    """
    if average is not None and not (isinstance(average, Integral) and 1 <= average <= MAX_AVERAGE_MINUTES):
        raise ShadowbandError(f"average is {average!r}. Give whole minutes from 1 to {MAX_AVERAGE_MINUTES}.")
    if label not in LABEL_SHARES:
        raise ShadowbandError(f"label is {label!r}. Give one of {', '.join(LABEL_SHARES)}.")
    constants = load_station(station) if station else None
    selection = Selection(_utc(start), _utc(end), constants, same_station, bool(average) and label == "end")
    archive = Archive([paths] if isinstance(paths, str | PathLike) else paths, selection)
    export = Export(archive, raw, average and int(average), label, uncertainty)
    data = pd.concat([_frame(rows) for rows in export.rows()])
    for notice in export.notices:
        warnings.warn(notice, stacklevel=2)
    site = export.description.site
    events = pd.DataFrame(
        {"event": [event.text for event in archive.events]}, _index([event.time for event in archive.events])
    )
    return data, {
        "name": site["name"],
        "latitude": site["latitude"],
        "longitude": site["longitude"],
        "altitude": site.get("altitude_m"),
        "tz": "UTC",
        "interval_s": 60 * export.minutes if export.minutes else export.description.interval_s,
        "label": label if average else None,
        "units": {column.name: column.unit for column in export.columns},
        "meanings": {column.name: column.meaning for column in export.columns},
        "flags": {flag.name: flag.meaning for flag in export.description.flags},
        "calibration": copy.deepcopy(export.calibration()),
        "events": events,
        "skipped": archive.skipped,
        "duplicates": archive.duplicates,
        "notices": export.notices,
    }


def _utc(time: Any) -> np.datetime64 | None:
    if time is None:
        return None
    try:
        stamp = pd.Timestamp(time)
    except (TypeError, ValueError) as error:
        raise ShadowbandError(f"{time!r} is not a time. Write it like 2026-03-14T06:00Z.") from error
    return (stamp.tz_convert(None) if stamp.tzinfo else stamp).to_datetime64()


def _index(times: Any) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.array(times, "datetime64[s]"), tz="UTC", name="time")


def _frame(rows: Rows) -> pd.DataFrame:
    bounds = {name: _index(times) for name, times in rows.bounds.items()}
    flags = flag_text(rows.flags, len(rows.time))
    return pd.DataFrame(rows.values | bounds | {"flags": flags}, _index(rows.time))
