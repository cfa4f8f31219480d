"""The report's tables."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from shadowband.logs.frames import Event
from shadowband.logs.sources import plural
from shadowband.record.scans import iso_time
from shadowband.report.digest import Digest, Raised
from shadowband.report.markup import Html, folded, note, table, tag
from shadowband.report.panels import COMPONENTS, GEOMETRY, distance_from_featured, featured, unit_text

_OPEN_ROWS = 31
_MOST_ROWS = 500


def when(time: np.datetime64 | pd.Timestamp) -> Html:
    return tag("time", iso_time(np.datetime64(time))[:-1].replace("T", " "))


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


def flags(digest: Digest, raised: Sequence[Raised]) -> Html:
    def words(item: Raised) -> Html:
        flag = item.flag
        advice = (
            [tag("div", f"Advice: {flag.advice}.", class_="advice")]
            if flag.advice and not flag.routine
            else []
        )
        return tag("div", f"{flag.meaning}.", *advice)

    total = len(digest.archive.times)
    rows = [
        (
            tag("code", item.flag.name),
            words(item),
            f"{item.scans:,}",
            share(item.scans, total),
            tag("div", when(item.first), " ", when(item.last), class_="span"),
        )
        for item in raised
    ]
    return table(("Flag", "Meaning", "Scans", "Share", "First and last, UTC"), rows, (2, 3))


def gaps(digest: Digest) -> list[Html]:
    if digest.gaps.empty:
        return [note("No scan is missing between the first and the last.")]
    longest = digest.gaps.nlargest(_OPEN_ROWS, "missed").sort_index()
    times = np.array([event.time for event in digest.archive.events], "datetime64[s]")
    margin = pd.Timedelta(seconds=digest.description.interval_s)
    rows = []
    for start, end, missed in longest.itertuples(index=False):
        first, last = np.searchsorted(times, [(start - margin).to_numpy(), (end + margin).to_numpy()])
        causes = "; ".join(event.text for event in digest.archive.events[first:last][:3])
        rows.append((when(start), when(end), duration((end - start).total_seconds()), f"{missed:,}", causes))
    shown = [table(("From, UTC", "Until", "Length", "Scans missed", "Events at the time"), rows, (2, 3))]
    if len(longest) < len(digest.gaps):
        shown.append(note(f"These are the {len(longest)} longest of {len(digest.gaps):,}."))
    return shown


def days(digest: Digest) -> list[Html]:
    tally = digest.by_day(digest.tally).sum()
    columns = {
        "Scans": tally["scans"].map("{:,}".format),
        "Of the day": (tally["seconds"].clip(upper=86400) / 86400).map(share),
        "With a warning": tally["warned"].map("{:,}".format),
    }
    broadband = [
        field for field in digest.fields if field.unit == "W m-2" and field.name.endswith(COMPONENTS)
    ]
    hours = digest.count.mul(digest.tally["seconds"] / digest.tally["scans"] / 3600, axis=0)
    totals = digest.by_day(digest.mean * hours).sum(min_count=1)
    for field in broadband or featured(digest.fields):
        columns[f"{field.name}, {unit_text(field.unit).replace('W', 'Wh', 1)}"] = totals[field.name].map(
            number
        )
    if depths := [field for field in digest.fields if field.name.startswith("aod_")]:
        name = min(depths, key=distance_from_featured).name
        columns[f"{name}, median"] = digest.by_day(digest.mean).median()[name].map(number)
    for field in digest.fields:
        if field.unit == "V":
            columns[f"{field.name}, lowest"] = digest.by_day(digest.min).min()[field.name].map(number)
    frame = pd.DataFrame(columns)[tally["scans"] > 0]
    rows = [(tag("time", f"{day:%Y-%m-%d}"), *cells) for day, *cells in frame.itertuples()]
    body = table((f"Day, UTC{digest.zone_hours:+d}", *columns), rows, range(1, len(columns) + 1))
    return [
        body if len(rows) <= _OPEN_ROWS + 1 else folded(plural(len(rows), "day"), body),
        note("Totals add up the values that are present; nothing is filled in for those that are missing."),
    ]


def events(found: Sequence[Event]) -> list[Html]:
    if not found:
        return [note("The logger noted no events.")]
    listing = table(("Time, UTC", "Event"), [(when(event.time), event.text) for event in found[-_MOST_ROWS:]])
    if len(found) <= _OPEN_ROWS:
        return [listing]
    kinds: dict[str, list[Event]] = {}
    for event in found:
        kinds.setdefault(re.sub(r"[-+]?\d[\w:.]*", "", event.text), []).append(event)
    commonest = sorted(kinds.values(), key=len, reverse=True)[:_OPEN_ROWS]
    rows = [(f"{len(kind):,}", when(kind[0].time), when(kind[-1].time), kind[-1].text) for kind in commonest]
    title = f"The last {_MOST_ROWS} of {len(found):,}" if len(found) > _MOST_ROWS else f"All {len(found)}"
    return [table(("Times", "First, UTC", "Last", "Latest of the kind"), rows, (0,)), folded(title, listing)]


def values(digest: Digest) -> Html:
    count = digest.count.sum()
    mean = (digest.mean * digest.count).sum() / count.where(count > 0)
    extremes = digest.min.min(), mean, digest.max.max()
    rows = [
        (
            tag("code", field.name),
            field.meaning,
            unit_text(field.unit),
            f"{count[field.name]:,}",
            *(number(column[field.name]) for column in extremes),
        )
        for field in digest.fields
        if field.name not in GEOMETRY
    ]
    return table(("Column", "Meaning", "Unit", "Values", "Lowest", "Mean", "Highest"), rows, range(3, 7))
