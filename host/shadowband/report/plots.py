"""The report's figures, as SVG. All have the same margins, so that their time axes line up."""

import io
from collections.abc import Sequence
from datetime import UTC
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from shadowband.record.budget import SOURCES
from shadowband.record.description import Field, Flag
from shadowband.record.quantities import unit_text
from shadowband.report.budget import BudgetRow
from shadowband.report.digest import DAY_S, Digest
from shadowband.report.panels import Panel

STYLE: dict[Any, Any] = {
    "font.size": 9,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans"],
    "svg.fonttype": "none",
    "svg.hashsalt": "shadowband",
    "text.parse_math": False,
    "path.simplify_threshold": 0.3,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#9aa3ad",
    "axes.formatter.useoffset": False,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ed",
    "xtick.color": "#55606c",
    "ytick.color": "#55606c",
    "legend.frameon": False,
}
MAPS_FROM_DAYS = 3

_MOST_CYCLES = 141  # lines times days, beyond which a plot of the daily cycles is a solid block
_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 11.0, 0.7, 1.75, 0.08, 0.28  # inches
_STRIP_COLUMNS = 800
_LEGEND_LETTERS = 17  # that fit in the right margin
_WARNING, _ROUTINE, _GAP, _NIGHT = "#d9730d", "#8fa3b8", "#c0392b", "#f0f2f6"
_COMPONENT_COLOURS = {"dni": "#d9730d", "dhi": "#2b7bba", "ghi": "#2f3b47"}
_SOURCE_COLOURS = ("#8fa3b8", "#d9730d", "#c0392b", "#2b7bba", "#7d3fc4", "#12a08f", "#c9b037")
_SPECTRUM = {340: "#4b1d80", 415: "#7d3fc4", 460: "#2f6fd6", 500: "#12a08f", 560: "#7aa81c", 615: "#eb9109"}
_SPECTRUM |= {673: "#d93025", 870: "#9c4a2f", 940: "#c27ba0", 1020: "#3d3d3d", 1700: "#9a9a9a"}


def is_daily(digest: Digest, panel: Panel) -> bool:
    return digest.days * max(len(panel.fields), 3) > _MOST_CYCLES


def shows_intervals(digest: Digest, panel: Panel) -> bool:
    return not is_daily(digest, panel) and any(field.name in digest.u95 for field in panel.fields)


def lines(digest: Digest, panel: Panel) -> str:
    """Each bin's mean, or each day's. A band shows a bin's 95 % interval, or the extremes of housekeeping."""
    names = [field.name for field in panel.fields]
    mean, lowest, highest = digest.mean[names], digest.min[names], digest.max[names]
    averaged = digest.step_s > digest.description.interval_s
    step, shift = pd.Timedelta(seconds=digest.step_s), pd.Timedelta(seconds=digest.step_s / 2 * averaged)
    if daily := is_daily(digest, panel):
        mean = digest.daily_mean(whole_days=panel.section == "Irradiance")[names]
        lowest, highest = digest.by_day(lowest).min(), digest.by_day(highest).max()
        step, shift = pd.Timedelta(days=1), pd.Timedelta(hours=12 - digest.zone_hours)
    # An empty row after each gap breaks the line there.
    index = mean.index.union(mean.index[:-1] + step)
    mean, lowest, highest = (table.reindex(index) for table in (mean, lowest, highest))
    x = date2num((index + shift).to_numpy())

    axes = _axes(digest, 1.2 if panel.section == "Housekeeping" else 1.9, len(names))
    for number, field in enumerate(panel.fields):
        y = mean[field.name].to_numpy()
        colour = _colour(field, panel.fields, number)
        axes.plot(x, y, color=colour, linewidth=1, label=field.name)
        present = np.pad(np.isfinite(y), 1)
        if (alone := present[1:-1] & ~present[:-2] & ~present[2:]).any():
            axes.plot(x[alone], y[alone], ".", color=colour, markersize=3)
        if (daily or averaged) and panel.section == "Housekeeping" and field.unit != "degree":
            extremes = lowest[field.name], highest[field.name]
            axes.fill_between(x, *extremes, color=colour, alpha=0.2, linewidth=0, rasterized=True)
    if shows_intervals(digest, panel):
        axes.set_ylim(axes.get_ylim())  # the lines set the scale, not the wide intervals of a low sun
        for number, field in enumerate(panel.fields):
            if field.name in digest.u95:
                y, half = mean[field.name], digest.u95[field.name].reindex(index)
                colour = _colour(field, panel.fields, number)
                axes.fill_between(
                    x, y - half, y + half, color=colour, alpha=0.25, linewidth=0, rasterized=True
                )
    if panel.section == "Aerosol":
        _ignore_outliers(axes, mean.to_numpy())
    if digest.days < MAPS_FROM_DAYS:
        night = _runs(digest, digest.mean.index[digest.mean["zenith"] >= 90])
        axes.broken_barh(night, (0, 1), transform=axes.get_xaxis_transform(), color=_NIGHT, zorder=0)
    axes.grid(axis="y")
    axes.set_ylabel(unit_text(panel.fields[0].unit))
    size = min(STYLE["font.size"], _LEGEND_LETTERS * STYLE["font.size"] / max(map(len, names)))
    legend = axes.legend(
        loc="upper left", bbox_to_anchor=(1.005, 1), borderaxespad=0, labelspacing=0.35, fontsize=size
    )
    for handle in legend.get_lines():
        handle.set_linewidth(2.5)
    return _svg(axes)


def calendar(digest: Digest, field: Field) -> str:
    """Date against time of day, where a shadow, a slipped band or a wrong clock shows as a shape."""
    offset = np.timedelta64(digest.zone_hours, "h")
    day, second = np.divmod((digest.mean.index.to_numpy() + offset).astype("M8[s]").view(np.int64), DAY_S)
    grid = np.full((-(-DAY_S // digest.step_s), day[-1] - day[0] + 1), np.nan)
    grid[second // digest.step_s, day - day[0]] = values = digest.mean[field.name].to_numpy()
    left, right = date2num(np.array([day[0], day[-1] + 1]).astype("M8[D]") - offset)
    axes = _axes(digest, 1.9)
    image = axes.imshow(
        grid,
        cmap="inferno",
        vmin=0,
        vmax=max(np.nanpercentile(values, 99.9), field.scale),
        origin="lower",
        extent=(left, right, 0, 24),
        aspect="auto",
        interpolation="none",
    )
    axes.set_yticks(range(0, 25, 6))
    axes.set_ylabel(f"Hour, UTC{digest.zone_hours:+d}")
    axes.figure.colorbar(image, axes.inset_axes((1.015, 0, 0.015, 1)), label=unit_text(field.unit))
    return _svg(axes)


def strips(digest: Digest, flags: Sequence[Flag]) -> str:
    """When each flag was raised, and when there were no scans."""
    rows = [
        (
            flag.name,
            _runs(digest, digest.flags.index[digest.flags[flag.name] > 0]),
            _ROUTINE if flag.routine else _WARNING,
        )
        for flag in flags
    ]
    if len(digest.gaps):
        rows.insert(
            0, ("no scans", _joined(digest, *(date2num(digest.gaps[k]) for k in ("start", "end"))), _GAP)
        )
    axes = _axes(digest, 0.2 * len(rows) + 0.05)
    for number, (_, runs, colour) in enumerate(rows):
        axes.broken_barh(runs, (number - 0.35, 0.7), color=colour, linewidth=0)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.set_yticks(range(len(rows)), [name for name, _, _ in rows])
    axes.tick_params(axis="y", left=False, labelleft=False, labelright=True)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="y")
    return _svg(axes)


def budgets(rows: Sequence[BudgetRow]) -> str:
    """A bar for each result, cut by each source's share of the squares."""
    height = 0.22 * len(rows) + 0.05
    total = max(height, 0.19 * len(SOURCES)) + _TOP + _BOTTOM
    left = 2.2  # inches, for the names
    axes = Figure((_WIDTH, total)).add_axes(
        (left / _WIDTH, 1 - (_TOP + height) / total, 1 - (left + _RIGHT) / _WIDTH, height / total)
    )
    squares = np.array([[row.parts[source] ** 2 for source in SOURCES] for row in rows])
    shares = 100 * squares / np.maximum(squares.sum(axis=1, keepdims=True), 1e-300)
    starts = shares.cumsum(axis=1) - shares
    for number, words in enumerate(SOURCES.values()):
        if shares[:, number].any():
            colour = _SOURCE_COLOURS[number]
            axes.barh(range(len(rows)), shares[:, number], 0.7, starts[:, number], color=colour, label=words)
    axes.set_yticks(range(len(rows)), [f"{row.field.name}  ± {row.text(row.u95)}" for row in rows])
    axes.set(xlim=(0, 100), ylim=(len(rows) - 0.4, -0.6))
    axes.xaxis.set_major_formatter("{x:.0f} %")
    axes.tick_params(axis="y", left=False)
    if shares.any():
        axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), borderaxespad=0, labelspacing=0.35)
    return _svg(axes)


def _axes(digest: Digest, height: float, legend_rows: int = 0) -> Axes:
    height = max(height, 0.17 * legend_rows)
    total = height + _TOP + _BOTTOM
    figure = Figure((_WIDTH, total))
    axes = figure.add_axes((_LEFT / _WIDTH, _BOTTOM / total, 1 - (_LEFT + _RIGHT) / _WIDTH, height / total))
    locator = AutoDateLocator(UTC, minticks=4, maxticks=13)
    axes.xaxis.set_major_locator(locator)
    zeros = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, UTC, zero_formats=zeros, show_offset=False))
    axes.annotate("UTC", (1, 0), (30, -14), "axes fraction", "offset points", color=STYLE["xtick.color"])
    axes.set_xlim(*date2num([digest.start, digest.end]))
    return axes


def _colour(field: Field, fellows: Sequence[Field], number: int) -> str | tuple[float, ...]:
    wavelengths = {fellow.nominal_nm for fellow in fellows}
    if len(wavelengths) == len(fellows) > 1 and (nm := field.nominal_nm):
        colours = matplotlib.colors.to_rgba_array(list(_SPECTRUM.values()))
        return tuple(float(np.interp(nm, list(_SPECTRUM), part)) for part in colours.T)
    if len({fellow.quantity for fellow in fellows}) == len(fellows) and field.quantity in _COMPONENT_COLOURS:
        return _COMPONENT_COLOURS[field.quantity]
    return f"C{number % 10}"


def _ignore_outliers(axes: Axes, values: np.ndarray) -> None:
    """One cloud that passed the screening would otherwise flatten a day of optical depths."""
    low, high = np.nanpercentile(values, [1, 99])
    bottom, top = axes.get_ylim()
    if high > low:
        axes.set_ylim(max(bottom, low - (high - low) / 2), min(top, high + (high - low) / 2))


def _runs(digest: Digest, bins: pd.DatetimeIndex) -> list[tuple[float, float]]:
    starts = date2num(bins.to_numpy())
    return _joined(digest, starts, starts + digest.step_s / DAY_S)


def _joined(digest: Digest, starts: np.ndarray, ends: np.ndarray) -> list[tuple[float, float]]:
    """Spans as starts and widths, each wide enough to see, and joined where they then touch."""
    if not len(starts):
        return []
    least = digest.days / _STRIP_COLUMNS
    ends = np.maximum(ends, starts + least)
    apart = starts[1:] > ends[:-1] + least / 10
    starts, ends = starts[np.append(True, apart)], ends[np.append(apart, True)]
    return list(zip(starts, ends - starts, strict=True))


def _svg(axes: Axes) -> str:
    text = io.StringIO()
    nothing = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    axes.figure.savefig(text, format="svg", dpi=150, metadata=nothing)  # type: ignore[union-attr]
    return text.getvalue()[text.getvalue().index("<svg") :]
