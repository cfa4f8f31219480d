"""Writing the report, and what its template is given."""

from pathlib import Path

import jinja2
import matplotlib.style
import tomlkit

from shadowband.logs.archive import Archive
from shadowband.logs.sources import Progress, plural
from shadowband.record.budget import SOURCES
from shadowband.record.quantities import unit_text
from shadowband.report import budget, plots, tables
from shadowband.report.digest import BUDGET_ZENITH, Digest
from shadowband.report.panels import SECTIONS, Panel, featured, panels
from shadowband.resources import VERSION

_PAGES = jinja2.Environment(
    loader=jinja2.PackageLoader("shadowband.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_PAGES.filters.update(plural=plural, unit=unit_text, toml=tomlkit.dumps, thousands="{:,}".format)
_PAGES.filters.update(stamp=tables.stamp, number=tables.number, share=tables.share, duration=tables.duration)


def write_report(path: Path, archive: Archive, report: Progress = lambda fraction: None) -> None:
    digest = Digest(archive, report)
    raised = sorted(digest.raised.values(), key=lambda item: (item.flag.routine, -item.scans))
    with matplotlib.style.context(["default", plots.STYLE]):
        plotted = {section: _plots(digest, section) for section in SECTIONS}
        strips = plots.strips(digest, [item.flag for item in raised]) if raised or len(digest.gaps) else ""
        rows = budget.rows(digest)
        bars = plots.budgets(budget.leading(rows)) if rows else ""
    page = _PAGES.get_template("page.html").render(
        digest=digest,
        raised=raised,
        plotted=plotted,
        strips=strips,
        tables=tables,
        version=VERSION,
        budget={"rows": rows, "bars": bars, "sources": SOURCES, "zenith": BUDGET_ZENITH},
    )
    path.write_text(page, encoding="utf-8", errors="replace", newline="\n")


def _plots(digest: Digest, section: str) -> tuple[list[tuple[str, str]], list[str]]:
    """Figures, each a title and its SVG, and remarks on the panels that need none."""
    figures, remarks = [], []
    if section == "Irradiance" and digest.days >= plots.MAPS_FROM_DAYS:
        for field in featured([field for field in digest.fields if digest.count[field.name].any()]):
            figures.append((f"{field.meaning}, by date and hour", plots.calendar(digest, field)))
    for panel in panels(digest.fields):
        if panel.section == section:
            if remark := _nothing_to_plot(digest, panel):
                remarks.append(f"{panel.title}: {remark}.")
            else:
                shading = _shading(digest, panel)
                figures.append(
                    (panel.title + _averaging(digest, panel) + shading, plots.lines(digest, panel))
                )
    return figures, remarks


def _nothing_to_plot(digest: Digest, panel: Panel) -> str:
    names = [field.name for field in panel.fields]
    if not digest.count[names].any(axis=None):
        return "no values"
    if (lowest := digest.min[names].min(axis=None)) == digest.max[names].max(axis=None):
        return f"always {tables.number(lowest)} {unit_text(panel.fields[0].unit)}".rstrip()
    return ""


def _shading(digest: Digest, panel: Panel) -> str:
    if not digest.uncertainty or not plots.shows_intervals(digest, panel):
        return ""
    lacking = any(digest.uncertainty.unstated.get(field.name) for field in panel.fields)
    return ", with 95 % intervals" + " that leave out unstated errors" * lacking


def _averaging(digest: Digest, panel: Panel) -> str:
    extremes = " and extremes" if panel.section == "Housekeeping" and panel.fields[0].unit != "degree" else ""
    if plots.is_daily(digest, panel):
        return f" (daily means{extremes})"
    if digest.step_s > digest.description.interval_s:
        return f" (means{extremes} over {tables.duration(digest.step_s)})"
    return ""
