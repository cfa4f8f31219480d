"""The numbers in the report's tables, and how they are written."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from shadowband.logs.frames import Event
from shadowband.record.quantities import unit_text
from shadowband.record.scans import iso_time
from shadowband.report.digest import Digest
from shadowband.report.panels import GEOMETRY, distance_from_featured, featured


def stamp(time: np.datetime64 | pd.Timestamp) -> str:
    return iso_time(np.datetime64(time))[:-1].replace("T", " ")


def number(value: float) -> str:
    return "–" if np.isnan(value) else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def share(part: float, whole: float = 1) -> str:
    """Never rounded to none or to all."""
    percent = 100 * part / whole
    return (
        f"{percent:.0f} %"
        if percent in (0, 100)
        else "< 0.1 %"
        if percent < 0.1
        else f"{min(percent, 99.9):.1f} %"
    )


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{round(seconds / size, 1):g} {unit}"
    return f"{seconds:g} s"


def gaps(digest: Digest, most: int) -> Iterator[tuple[Any, ...]]:
    """The longest, in order of time: start, end, scans missed, and the first events at the time."""
    longest = digest.gaps.nlargest(most, "missed").sort_index()
    times = np.array([event.time for event in digest.archive.events], "datetime64[s]")
    margin = pd.Timedelta(seconds=digest.description.interval_s)
    for start, end, missed in longest.itertuples(index=False):
        first, last = np.searchsorted(times, [(start - margin).to_numpy(), (end + margin).to_numpy()])
        yield start, end, missed, digest.archive.events[first:last][:3]


def days(digest: Digest) -> pd.DataFrame:
    """As text, for each day that has scans."""
    tally = digest.by_day(digest.tally).sum()
    columns = {
        "Scans": tally["scans"].map("{:,}".format),
        "Of the day": (tally["seconds"].clip(upper=86400) / 86400).map(share),
        "With a warning": tally["warned"].map("{:,}".format),
    }
    broadband = [field for field in digest.fields if field.is_broadband]
    hours = digest.count.mul(digest.tally["seconds"] / digest.tally["scans"] / 3600, axis=0)
    totals = digest.by_day(digest.mean * hours).sum(min_count=1)
    for field in broadband or featured(digest.fields):
        unit = unit_text(field.unit).replace("W", "Wh", 1)
        columns[f"{field.name}, {unit}"] = totals[field.name].map(number)
    if depths := [field for field in digest.fields if field.quantity == "aod"]:
        name = min(depths, key=distance_from_featured).name
        columns[f"{name}, median"] = digest.by_day(digest.mean).median()[name].map(number)
    for field in digest.fields:
        if field.unit == "V":
            columns[f"{field.name}, lowest"] = digest.by_day(digest.min).min()[field.name].map(number)
    return pd.DataFrame(columns)[tally["scans"] > 0]


def kinds_of(found: Sequence[Event]) -> list[list[Event]]:
    """Events that differ only in their numbers, the commonest first."""
    kinds: dict[str, list[Event]] = {}
    for event in found:
        kinds.setdefault(re.sub(r"[-+]?\d[\w:.]*", "", event.text), []).append(event)
    return sorted(kinds.values(), key=len, reverse=True)


def ranges(digest: Digest) -> Iterator[tuple[Any, ...]]:
    """Each field, its number of values, and their lowest, mean and highest."""
    count = digest.count.sum()
    mean = (digest.mean * digest.count).sum() / count.where(count > 0)
    extremes = digest.min.min(), mean, digest.max.max()
    for field in digest.fields:
        if field.quantity not in GEOMETRY:
            yield field, count[field.name], [column[field.name] for column in extremes]
