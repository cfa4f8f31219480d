from pathlib import Path
from typing import Literal

import click

from shadowband.cli._console import notice, progress
from shadowband.cli._station import forward_scatter_option, station_option
from shadowband.cli._tables import table_options
from shadowband.correct import Settings, correct_table
from shadowband.formats.output import atomic_output
from shadowband.formats.table import TableOptions, read_table
from shadowband.station.model import Station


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
@station_option
@table_options
def command(
    path: Path,
    output: Path,
    engine: Literal["reference", "firmware"],
    forward_scatter: str | float | None,
    station: Station | None,
    table_options: TableOptions,
) -> None:
    """Correct a table of readings from any logger.

    Band readings need the columns time, latitude, longitude, wavelength_nm, unshaded, side_-10, shaded and
    side_+10. With no station file the instrument is an MB-22 with an ideal cosine response.
    """
    inputs = [path, Path(station.source)] if station else [path]
    with atomic_output(output, inputs) as scratch:
        table = read_table(path, ["time"], table_options)
        with progress("Correcting") as report:
            frame = correct_table(table, Settings(engine, station, forward_scatter, report))
        frame.to_csv(scratch, index=False, lineterminator="\n", encoding="utf-8")
    for message in table.notices:
        notice(message)
    notice(f"Wrote {len(frame):,} rows to {output}; {(frame['flags'] != '').sum():,} are flagged.")
