"""The order and the words of the report."""

from pathlib import Path

import matplotlib.style
import tomlkit

from shadowband.logs.sources import plural
from shadowband.report import plots, tables
from shadowband.report.digest import Digest
from shadowband.report.markup import Html, folded, note, tag
from shadowband.report.panels import SECTIONS, Panel, featured, panels, unit_text
from shadowband.resources import VERSION

_MOST_NOTICES = 20
_HEAD = Html(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; img-src data:; '
    "style-src 'unsafe-inline'\">"
)


def page(digest: Digest) -> str:
    name = digest.description.site["name"]
    with matplotlib.style.context(["default", plots.STYLE]):
        sections = {"Needs attention": _attention(digest)}
        sections |= {section: _plots(digest, section) for section in SECTIONS}
        sections["Flags"] = _flags(digest)
    sections |= {
        "Gaps": tables.gaps(digest),
        "Days": tables.days(digest),
        "Events": tables.events(digest.archive.events),
        "Reference": [folded("Every column, with its range", tables.values(digest)), *_stations(digest)],
    }
    anchors = {title: title.lower().replace(" ", "-") for title, body in sections.items() if body}
    style = Html(Path(__file__).with_name("style.css").read_text(encoding="utf-8"))
    head = tag("head", _HEAD, tag("title", f"{name}, {digest.start.astype('M8[D]')}"), tag("style", style))
    body = tag(
        "body",
        tag("header", tag("h1", name), _subtitle(digest), _tiles(digest)),
        tag("nav", *(tag("a", title, href=f"#{anchor}") for title, anchor in anchors.items())),
        *(tag("section", tag("h2", title), *sections[title], id=anchor) for title, anchor in anchors.items()),
        tag("footer", f"Made by shadowband {VERSION} from {plural(len(digest.archive.files), 'log file')}."),
    )
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"


def _subtitle(digest: Digest) -> Html:
    site = digest.description.site
    north, east = site["latitude"], site["longitude"]
    place = f"{abs(north):g}° {'NS'[north < 0]}, {abs(east):g}° {'EW'[east < 0]}"
    return tag(
        "p", tables.when(digest.start), " to ", tables.when(digest.end), f" UTC · {place}", class_="note"
    )


def _tiles(digest: Digest) -> Html:
    archive = digest.archive
    tiles = [
        (f"{len(archive.times):,}", f"scans, every {digest.description.interval_s} s", False),
        (
            tables.share(digest.coverage),
            f"complete, with {plural(len(digest.gaps), 'gap')}",
            len(digest.gaps),
        ),
        (tables.share(digest.warned, len(archive.times)), "of scans with a warning", digest.warned),
        (f"{archive.skipped:,}", "damaged records skipped", archive.skipped),
    ]
    return tag(
        "div",
        *(
            tag("div", tag("b", figure), words, class_="warn" if bad else "fine")
            for figure, words, bad in tiles
        ),
        class_="tiles",
    )


def _attention(digest: Digest) -> list[Html]:
    warnings = sorted((r for r in digest.raised.values() if not r.flag.routine), key=lambda r: -r.scans)
    parts = [tables.flags(digest, warnings)] if warnings else []
    if digest.notices:
        listing = tag("ul", *(tag("li", notice) for notice in digest.notices))
        many = len(digest.notices) > _MOST_NOTICES
        parts.append(folded(f"{len(digest.notices):,} notes on the logs", listing) if many else listing)
    return parts


def _plots(digest: Digest, section: str) -> list[Html]:
    figures, flat = [], []
    if section == "Irradiance" and digest.days >= plots.MAPS_FROM_DAYS:
        for field in featured([field for field in digest.fields if digest.count[field.name].any()]):
            figures.append(_figure(f"{field.meaning}, by date and hour", plots.calendar(digest, field)))
    for panel in panels(digest.fields):
        if panel.section == section:
            if remark := _nothing_to_plot(digest, panel):
                flat.append(note(f"{panel.title}: {remark}."))
            else:
                figures.append(_figure(panel.title + _averaging(digest, panel), plots.lines(digest, panel)))
    return figures + flat


def _nothing_to_plot(digest: Digest, panel: Panel) -> str:
    names = [field.name for field in panel.fields]
    if not digest.count[names].any(axis=None):
        return "no values"
    if (lowest := digest.min[names].min(axis=None)) == digest.max[names].max(axis=None):
        return f"always {tables.number(lowest)} {unit_text(panel.fields[0].unit)}".rstrip()
    return ""


def _averaging(digest: Digest, panel: Panel) -> str:
    extremes = " and extremes" if panel.section == "Housekeeping" and panel.fields[0].unit != "degree" else ""
    if plots.is_daily(digest, panel):
        return f" (daily means{extremes})"
    if digest.step_s > digest.description.interval_s:
        return f" (means{extremes} over {tables.duration(digest.step_s)})"
    return ""


def _figure(title: str, svg: str) -> Html:
    return tag("figure", tag("figcaption", title), tag("div", Html(svg), class_="scroll"))


def _flags(digest: Digest) -> list[Html]:
    raised = sorted(digest.raised.values(), key=lambda item: (item.flag.routine, -item.scans))
    if not raised and digest.gaps.empty:
        return [note("No flag was raised.")]
    parts = [_figure("When each was raised", plots.strips(digest, [item.flag for item in raised]))]
    if routine := [item for item in raised if item.flag.routine]:
        parts += [note("A healthy station raises these:"), tables.flags(digest, routine)]
    return parts


def _stations(digest: Digest) -> list[Html]:
    kind = "Recomputed with" if digest.archive.selection.station else "Logged with"
    return [
        folded(
            f"{kind} this station file: {period.first.astype('M8[D]')} to {period.last.astype('M8[D]')}, "
            f"firmware {period.logged.firmware}",
            tag("pre", tomlkit.dumps(period.used.station)),
        )
        for period in digest.archive.periods
    ]
