import tomllib
from pathlib import Path
from typing import Any, Literal

import click

from shadowband.cli._console import notice, progress
from shadowband.cli._station import forward_scatter_option, station_option
from shadowband.cli._tables import table_options
from shadowband.errors import ShadowbandError
from shadowband.formats.output import atomic_output
from shadowband.formats.table import TableOptions, read_table
from shadowband.instruments.common.tables import Settings
from shadowband.instruments.correct import correct_table
from shadowband.station.model import Station


def _constants(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> dict[str, Any]:
    constants = {}
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise click.BadParameter(f"write {text} as KEY=VALUE, like dome_a=2.8.")
        try:
            constants[key] = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            constants[key] = value
    return constants


def _noise(context: click.Context, parameter: click.Parameter, percent: float | None) -> float | None:
    if percent is not None and not 0 <= percent <= 10:
        raise click.BadParameter(f"{percent:g} is not from 0 to 10. Give it in per cent, like 0.1.")
    return percent


@click.command()
@click.argument("path", metavar="TABLE", type=click.Path(path_type=Path))
@click.option("-o", "--output", required=True, type=click.Path(path_type=Path), help="The CSV file to write.")
@click.option(
    "--engine",
    type=click.Choice(["reference", "firmware"]),
    default="reference",
    show_default=True,
    help="Floating point, or the board's integer code.",
)
@forward_scatter_option
@click.option(
    "--noise",
    "noise_pct",
    type=float,
    metavar="PCT",
    callback=_noise,
    help="The RMS noise of one of a band's readings, in per cent of it.  [default: found from the table]",
)
@station_option
@click.option("--name", help="The station's [[pyranometer]] or [[spn1]], if it has several.")
@click.option(
    "--set",
    "constants",
    multiple=True,
    metavar="KEY=VALUE",
    callback=_constants,
    help="A pyranometer's or SPN1's constant, spelled as in station.toml.",
)
@table_options
def command(
    path: Path,
    output: Path,
    engine: Literal["reference", "firmware"],
    forward_scatter: str | float | None,
    noise_pct: float | None,
    station: Station | None,
    name: str | None,
    constants: dict[str, Any],
    table_options: TableOptions,
) -> None:
    """Correct a table of readings from any logger.

    Band readings need the columns time, latitude, longitude, wavelength_nm, unshaded, side_-10, shaded and
    side_+10, and may have unshaded_after. With no station file the instrument is an MB-22 with an ideal
    cosine response.

    An SPN1 head needs time and tp1 to tp7 (W/m2), and may have body_c.

    A pyranometer needs time, thermopile_mv or irradiance, and what its correction uses: case_c with dome_c
    or dome_hpa, or net_ir. Its constants come from --station or --set.
    """
    inputs = [path, Path(station.source)] if station else [path]
    with atomic_output(output, inputs) as scratch:
        if output.suffix.lower() != ".csv":
            raise ShadowbandError(f"The corrected table is CSV. End {output} in .csv.")
        table = read_table(path, ["time"], table_options)
        with progress("Correcting") as report:
            settings = Settings(engine, station, forward_scatter, report, name, constants, noise_pct)
            frame = correct_table(table, settings)
        frame.to_csv(scratch, index=False, lineterminator="\n", encoding="utf-8")
    for message in table.notices:
        notice(message)
    notice(f"Wrote {len(frame):,} rows to {output}; {(frame['flags'] != '').sum():,} are flagged.")
