from dataclasses import replace
from pathlib import Path

import click

from shadowband.cli._console import notice, progress
from shadowband.cli._logs import inputs, log_options, open_archive, show
from shadowband.errors import ShadowbandError
from shadowband.formats.output import atomic_output
from shadowband.logs.archive import Selection
from shadowband.logs.delimited import write_csv, write_events, write_toa5
from shadowband.logs.export import LABEL_SHARES, MAX_AVERAGE_MINUTES, Export, Label
from shadowband.logs.netcdf import write_netcdf
from shadowband.logs.sources import plural

_WRITERS = {".csv": write_csv, ".nc": write_netcdf, ".dat": write_toa5}


@click.command()
@click.option(
    "-o", "--output", required=True, type=click.Path(path_type=Path), help="A .csv, .nc or .dat (TOA5) file."
)
@click.option(
    "--average",
    "minutes",
    type=click.IntRange(1, MAX_AVERAGE_MINUTES),
    metavar="MINUTES",
    help="One row per interval: mean, deviation, extremes and count.",
)
@click.option(
    "--label",
    type=click.Choice(list(LABEL_SHARES)),
    help="The point of an interval that `time` gives.  [default: start; end in TOA5]",
)
@click.option("--raw", is_flag=True, help="Add the raw readings.")
@click.option(
    "--uncertainty", is_flag=True, help="Add the half-widths of 95 % intervals, and DNI with C_fwd = 1."
)
@click.option("--events", is_flag=True, help="Write the logger's events instead of its scans.")
@log_options
def command(
    files: list[Path],
    selection: Selection,
    output: Path,
    minutes: int | None,
    label: Label | None,
    raw: bool,
    uncertainty: bool,
    events: bool,
) -> None:
    """Turn logs into CSV, netCDF or TOA5.

    LOGS are files or folders, such as a card and earlier downloads: each scan is written once, in time
    order. With --station, results are worked out again from the raw readings under that file's constants.
    """
    suffix = output.suffix.lower()
    if label and not minutes:
        raise click.UsageError("--label goes with --average.")
    if events and (minutes or raw or selection.station or suffix != ".csv"):
        raise click.UsageError(
            "--events writes a .csv file, and does not go with --average, --raw or --station."
        )
    if events and uncertainty:
        raise click.UsageError("--uncertainty goes with scans, not with --events.")
    with atomic_output(output, inputs(files, selection)) as scratch:
        if suffix not in _WRITERS:
            raise ShadowbandError(f"{output} names no format. End it in .csv, .nc (netCDF) or .dat (TOA5).")
        label = label or ("end" if suffix == ".dat" else "start")
        archive = open_archive(files, replace(selection, holds_end=bool(minutes) and label == "end"))
        if events:
            write_events(scratch, archive.events)
            notices, written = archive.notices, plural(len(archive.events), "event")
        else:
            export = Export(archive, raw, minutes, label, uncertainty)
            with progress("Writing") as report:
                _WRITERS[suffix](scratch, export, report)
            notices, written = export.notices, plural(len(archive.times), "scan")
            if minutes:
                intervals = plural(export.written, "interval")
                written += f" as {intervals} of {minutes} min, each labelled by its {export.label},"
    show(notices, archive.skipped)
    merged = f" Scans found more than once, and merged: {archive.duplicates:,}." * bool(archive.duplicates)
    notice(f"Wrote {written} to {output}.{merged}")
