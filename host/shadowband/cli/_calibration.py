"""What `calibrate`'s subcommands share: files and options, and how a result is shown, plotted and stored."""

import functools
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from shadowband.calibration.sources import Files
from shadowband.cli._console import notice
from shadowband.cli._logs import reading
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
        inputs = Files(list(dict.fromkeys(files)), table_options, write, lambda n: reading(n, _MANY_FILES))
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
                text = json.dumps(result.values | {"warnings": inputs.warnings})
                values = json.loads(text, parse_constant=lambda _: None)  # JSON has no NaN or Infinity
                click.echo(json.dumps(values, indent=2))
            elif result:
                click.echo("\n".join(result.lines))
            for warning in inputs.warnings:
                notice(f"Warning: {warning}")
        if write:
            notice(f"Wrote {written} to {write}. Flash the logger for it to take effect.")

    return run
