from pathlib import Path

import click

from shadowband.cli._console import notice, progress
from shadowband.cli._logs import inputs, log_options, open_archive, show
from shadowband.errors import ShadowbandError
from shadowband.formats.output import atomic_output
from shadowband.logs.archive import Selection
from shadowband.logs.sources import plural
from shadowband.report.page import write_report


@click.command()
@click.option(
    "-o", "--output", required=True, type=click.Path(path_type=Path), help="The .html file to write."
)
@log_options
def command(files: list[Path], selection: Selection, output: Path) -> None:
    """Plot logs on one self-contained page, with their flags, gaps and events.

    LOGS are files or folders, of a day, a month or longer. With --station, results are worked out again from
    the raw readings under that file's constants.
    """
    with atomic_output(output, inputs(files, selection)) as scratch:
        if output.suffix.lower() not in (".html", ".htm"):
            raise ShadowbandError(f"The report is a web page. End {output} in .html.")
        archive = open_archive(files, selection)
        with progress("Plotting") as report:
            write_report(scratch, archive, report)
    show(archive.notices, archive.skipped)
    notice(f"Wrote a report of {plural(len(archive.times), 'scan')} to {output}.")
