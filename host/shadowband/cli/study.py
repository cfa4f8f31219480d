import json
from contextlib import ExitStack
from datetime import datetime
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click
import pandas as pd

from shadowband.cli._console import notice, progress
from shadowband.cli._station import station_option
from shadowband.errors import ShadowbandError
from shadowband.formats.output import atomic_output
from shadowband.instruments.band.model import AEROSOL_TYPES
from shadowband.reference.geometry import slant_limit
from shadowband.station.model import Station
from shadowband.study import aerosols, fitting
from shadowband.study import day as days

_EXTRA = ("PythonicDISORT", "miepython")
_PLOT_FORMATS = (".png", ".svg", ".pdf")
_SKIES = 8000


@click.command()
@click.option(
    "--preset", type=click.Choice(["takamura2021"]), help="The band, day and aerosols of that paper."
)
@station_option
@click.option("--date", type=click.DateTime(["%Y-%m-%d"]), help="With --station.  [default: midsummer]")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@click.option("--plot", type=Path, metavar="FILE", help="Draw the study: PNG, SVG, PDF.")
@click.option("--fit", type=Path, metavar="MODEL.json", help="With --station: fit its forward-scatter model.")
@click.option(
    "--skies", type=click.IntRange(100, 200000), help=f"How many to fit it to.  [default: {_SKIES}]"
)
def command(
    preset: str | None,
    station: Station | None,
    date: datetime | None,
    as_json: bool,
    plot: Path | None,
    fit: Path | None,
    skies: int | None,
) -> None:
    """Find a band's errors under model skies, and fit its forward-scatter model.

    With no station file the band is an MB-22 at Chiba in June.
    """
    if preset and station:
        raise click.UsageError("A preset has its own band and site. Give --preset or --station, not both.")
    if (date or fit) and not station:
        raise click.UsageError("--date and --fit go with --station.")
    if skies and not fit:
        raise click.UsageError("--skies goes with --fit.")
    if date and not 1900 <= date.year <= 2100:
        raise click.UsageError("--date takes a day from 1900 to 2100.")
    if plot and plot.suffix.lower() not in _PLOT_FORMATS:
        raise click.UsageError(f"The name after --plot must end in {', '.join(_PLOT_FORMATS)}.")
    if fit and fit.suffix.lower() != ".json":
        raise click.UsageError("The name after --fit must end in .json.")
    if lacking := [name for name in _EXTRA if not find_spec(name)]:
        raise ShadowbandError(
            f"`study` needs {' and '.join(lacking)}. Install the extra: in the shadowband folder, run "
            "pip install '.[study]'"
        )
    day = days.station_day(station, date) if station else days.takamura2021()
    inputs = [Path(station.source)] if station else []
    with ExitStack() as outputs:
        # Opened first, so that a bad name is refused before the long work.
        figure_file, model_file = (
            path and outputs.enter_context(atomic_output(path, inputs)) for path in (plot, fit)
        )
        with progress("Solving the day") as report:
            table = days.errors(day, [*AEROSOL_TYPES, *(() if preset else aerosols.KINDS)], report)
        if figure_file:
            from shadowband.study import plots

            plots.figure(day, table).savefig(figure_file)
        verdict = None
        if station and model_file:
            model, verdict = fitting.fit_station(station, skies or _SKIES, progress)
            model_file.write_text(model.model_dump_json() + "\n", encoding="utf-8")
    click.echo(json.dumps(_values(day, table, verdict), indent=2) if as_json else _text(day, table, verdict))
    if fit:
        notice(
            f'Wrote {fit}. To use it, keep it beside the station file and add model = "{fit.name}" to [band].'
        )


def _values(day: days.Day, table: pd.DataFrame, verdict: pd.DataFrame | None) -> dict[str, Any]:
    frames = {"uniform_sky": days.uniform_sky(day), "rows": days.daily_means(table)}
    frames["by_time"] = table.assign(time=table["time"].dt.strftime("%Y-%m-%dT%H:%M:%SZ"))
    if verdict is not None:
        frames["fit"] = verdict
    records = {
        name: json.loads(f.to_json(orient="records", double_precision=4)) for name, f in frames.items()
    }
    return {"slant_limit": slant_limit(day.geometry, day.side), **records}


def _text(day: days.Day, table: pd.DataFrame, verdict: pd.DataFrame | None) -> str:
    shape, limit = day.geometry, slant_limit(day.geometry, day.side)
    course = table[(table["aod"] == days.SHOWN_AOD) & table["time"].isin(day.times[::4])]
    course = course.assign(time=course["time"].dt.strftime("%H:%M")).drop(columns="aod")
    course = pd.concat(part for _, part in course.groupby("aerosol", sort=False))
    parts = {
        f"Band {2 * shape.half_width:.1f} deg wide, tilted {shape.tilt:g} deg, sides at {day.side:g} deg.\n"
        f"Under a uniform sky the sides judge the hidden light within 2 % up to a slant of {limit:g} deg": (
            days.uniform_sky(day)
        ),
        f"Errors of taking C_fwd as 1, at 500 nm: means of {len(day.times)} simulated scans "
        f"from {day.times[0]:%Y-%m-%d %H:%M} UTC": days.daily_means(table),
        f"Over the day at AOD {days.SHOWN_AOD}": course,
    }
    if verdict is not None:
        title = "Absolute DNI error of the fitted model on other skies; noisy is 1 % in toa and 0.1 % noise"
        parts[title] = verdict
    return "\n\n".join(
        f"{title}:\n{frame.to_string(index=False, float_format='{:.3f}'.format)}"
        for title, frame in parts.items()
    )
