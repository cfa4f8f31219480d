"""What the subcommands share: their files and options, and how a result is shown, plotted and stored."""

import functools
import json
import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from shadowband.calibration.sources import Inputs
from shadowband.cli._console import notice, progress
from shadowband.cli._tables import table_options
from shadowband.formats.output import atomic_output
from shadowband.formats.table import TableOptions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_PLOT_FORMATS = (".png", ".svg", ".pdf")
_MANY_FILES = 8


@dataclass(frozen=True)
class Result:
    values: dict[str, Any]
    """What --json prints."""
    lines: list[str]
    """What is printed otherwise."""
    draw: Callable[[Any], "Figure"]
    """Given the `plots` module, which is slow to import, makes the figure."""
    store: Callable[[Path], str]
    """Writes the constants to a station file, and says which."""


class Number(click.FloatRange):
    """A range that also refuses "nan", which passes every comparison."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return number if math.isfinite(number) else self.fail(f"{value} is not a number.", param, ctx)


def _plot_name(context: click.Context, parameter: click.Parameter, path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in _PLOT_FORMATS:
        raise click.BadParameter(f"the name must end in {', '.join(_PLOT_FORMATS)}.")
    return path


def calibration(fit: Callable[..., Result]) -> Callable[..., None]:
    """Make a command of a function that takes `Inputs` and its own options."""

    @click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
    @click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
    @click.option(
        "--plot", type=Path, metavar="FILE", callback=_plot_name, help="Draw the fit: PNG, SVG, PDF."
    )
    @click.option("--write", type=FILE, metavar="STATION", help="Store the constants, keeping comments.")
    @table_options
    @functools.wraps(fit)
    def run(
        files: tuple[Path, ...],
        as_json: bool,
        plot: Path | None,
        write: Path | None,
        table_options: TableOptions,
        **options: Any,
    ) -> None:
        inputs = Inputs(list(dict.fromkeys(files)), table_options, write, _reading)
        result = None
        try:
            result = fit(inputs, **options)
            if plot:
                from shadowband.calibration import plots

                with atomic_output(plot, files) as scratch:
                    result.draw(plots).savefig(scratch)
            if write:
                written = result.store(write)
        finally:
            # Last, so that the JSON has every warning, and even if the fit could not be stored.
            if result and as_json:
                click.echo(json.dumps(_plain(result.values | {"warnings": inputs.warnings}), indent=2))
            elif result:
                click.echo("\n".join(result.lines))
            for warning in inputs.warnings:
                notice(f"Warning: {warning}")
        if write:
            notice(f"Wrote {written} to {write}. Flash the logger for it to take effect.")

    return run


def _reading(files: int) -> AbstractContextManager[Callable[[float], None]]:
    return progress("Reading") if files >= _MANY_FILES else nullcontext(lambda fraction: None)


def public_fields(record: Any) -> dict[str, Any]:
    """A dataclass as a dictionary, without the arrays that it holds for plotting."""
    return {field.name: getattr(record, field.name) for field in fields(record) if field.repr}


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def shown(value: float, style: str) -> str:
    return format(value, style) if math.isfinite(value) else "-"


def estimate(value: float, uncertainty: float, style: str) -> str:
    """ASCII, like all that goes to stdout, which on Windows may be a pipe in any code page."""
    return shown(value, style) + (f" +/- {uncertainty:.2g}" if math.isfinite(uncertainty) else "")


def aligned(rows: Sequence[Sequence[object]]) -> list[str]:
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    return [
        "  ".join(str(cell).ljust(w) for cell, w in zip(row, widths, strict=True)).rstrip() for row in rows
    ]
