"""The options that choose a station and its forward-scatter correction."""

from pathlib import Path

import click
from pydantic import ValidationError

from shadowband.instruments.band.sections import BandSection
from shadowband.station.file import load_station
from shadowband.station.model import Station


def _load(context: click.Context, parameter: click.Parameter, path: Path | None) -> Station | None:
    return load_station(path) if path else None


def _method(context: click.Context, parameter: click.Parameter, text: str | None) -> str | float | None:
    if text is None:
        return None
    try:
        value: str | float = float(text)
    except ValueError:
        value = text
    try:
        return BandSection.model_validate({"forward_scatter": value}).forward_scatter
    except ValidationError as error:
        raise click.BadParameter(f"{text} is not allowed. Allowed: {_METHODS}.") from error


_METHODS = "none, auto, tropospheric, rural, urban, oceanic, or a number from 0.5 to 4"

station_option = click.option(
    "--station", type=click.Path(path_type=Path), callback=_load, metavar="FILE", help="A station.toml."
)
forward_scatter_option = click.option(
    "--forward-scatter",
    callback=_method,
    metavar="METHOD",
    help=f"C_fwd: {_METHODS}.  [default: the station's; else auto if there is a toa, and none if not]",
)
