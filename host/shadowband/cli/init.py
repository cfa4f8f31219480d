from pathlib import Path
from typing import Any

import click
import tomlkit

from shadowband.cli._console import notice
from shadowband.errors import ShadowbandError
from shadowband.formats.output import atomic_output
from shadowband.resources import board_names
from shadowband.station.file import TEMPLATE, parse_station


@click.command()
@click.argument("path", default="station.toml", type=click.Path(path_type=Path))
@click.option("--name", help="The station's name.")
@click.option("--latitude", type=float, help="Degrees, north positive.")
@click.option("--longitude", type=float, help="Degrees, east positive.")
@click.option("--altitude", "altitude_m", type=float, help="Metres above sea level.")
@click.option("--board", type=click.Choice(board_names()), help="The controller.  [default: pico]")
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
def command(path: Path, board: str | None, force: bool, **site: str | float | None) -> None:
    """Write a commented station file, by default station.toml."""
    if path.is_dir():
        path /= "station.toml"
    if path.exists() and not force:
        raise ShadowbandError(f"{path} exists already. Give another name, or --force to replace it.")
    document = tomlkit.parse(TEMPLATE.read_text(encoding="utf-8"))
    for section, keys in (("site", site), ("logger", {"board": board})):
        table: Any = document[section]
        table.update({key: value for key, value in keys.items() if value is not None})
    text = tomlkit.dumps(document)
    parse_station(text, str(path))
    with atomic_output(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
    unset = ", ".join(key for key in ("latitude", "longitude", "altitude_m") if site[key] is None)
    place = f"the site's {unset} and " if unset else ""
    notice(f"Wrote {path}. Before you flash it, enter {place}each channel's calibration.")
