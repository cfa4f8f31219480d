"""What `calibrate`'s subcommands share: files and options, and how a result is shown, plotted and stored."""

import functools
import json
import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import click

from shadowband.calibration.sources import Files
from shadowband.cli._console import notice, progress
from shadowband.cli._tables import table_options
from shadowband.formats.output import atomic_output
from shadowband.formats.table import TableOptions
from shadowband.instruments.common.calibration.result import Result
from shadowband.station.file import edit_station

FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_PLOT_FORMATS = (".png", ".svg", ".pdf")
_MANY_FILES = 8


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
        inputs = Files(list(dict.fromkeys(files)), table_options, write, _reading)
        result = None
        try:
            result = fit(inputs, **options)
            if plot:
                with atomic_output(plot, files) as scratch:
                    result.draw().savefig(scratch)
            if write and inputs.station:
                with edit_station(write) as document:
                    written = result.store(document, inputs.station)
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


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
