"""The parts of a fit's figure. matplotlib is slow to load, so it is imported only to draw."""

from typing import Any

import numpy as np

DOTS: dict[str, Any] = {"linestyle": "none", "marker": ".", "markersize": 3, "rasterized": True}


def panels(rows: int, columns: int) -> tuple[Any, list[Any]]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5.2 * columns, 4 * rows), dpi=110, layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def draw_line(
    axes: Any, x: np.ndarray, slope: float, intercept: float, label: str, colour: str = "k"
) -> None:
    ends = np.array([x.min(), x.max()])
    axes.plot(ends, slope * ends + intercept, color=colour, linewidth=1, label=label)


def label_axes(axes: Any, title: str, x: str, y: str) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    axes.set_title(title, fontsize=10, parse_math=False)
    axes.set(xlabel=x, ylabel=y)
    axes.grid(alpha=0.3)
    if x in ("UTC", "Date") and axes.lines:
        locator = AutoDateLocator(minticks=3, maxticks=8)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=8)
