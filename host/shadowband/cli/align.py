import json
import math
import tempfile
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

import click
import numpy as np

from shadowband.cli._console import notice, progress
from shadowband.cli._logs import parse_time, reading, show
from shadowband.cli._port import baud_option, port_option
from shadowband.device.link.client import Link
from shadowband.device.link.download import Download
from shadowband.device.link.ports import find_port
from shadowband.errors import ShadowbandError
from shadowband.instruments.band.alignment.advice import as_text, summary
from shadowband.instruments.band.alignment.fit import fit
from shadowband.instruments.band.alignment.sweeps import Sweeps, gather
from shadowband.logs.reader import log_files
from shadowband.logs.recompute import logged_station
from shadowband.logs.sources import Sources
from shadowband.record.scans import Scans
from shadowband.station.model import Station

_WAIT_S = 60


@click.command()
@click.argument("logs", nargs=-1, type=click.Path(path_type=Path))
@port_option
@baud_option
@click.option("--start", metavar="TIME", callback=parse_time, help="Use sweeps from this UTC time on.")
@click.option("--end", metavar="TIME", callback=parse_time, help="Use sweeps before this time.")
@click.option("--levelled", is_flag=True, help="The bubble was centred, so blame nothing on the level.")
@click.option(
    "--clock-error", type=float, metavar="SECONDS", help="How far the clock is known to have been ahead."
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
def command(
    logs: tuple[Path, ...],
    port: str | None,
    baud: int,
    start: np.datetime64 | None,
    end: np.datetime64 | None,
    levelled: bool,
    clock_error: float | None,
    as_json: bool,
) -> None:
    """Find how the band is misaligned, and say what to turn.

    LOGS are files or a card's folder. Without them, the sweeps are fetched from a running logger.
    Without --start, the last 24 hours that have sweeps are used.
    """
    source = click.get_current_context().get_parameter_source("port")
    if logs and source == click.core.ParameterSource.COMMANDLINE:
        raise click.UsageError("Give LOGS or --port, not both.")
    if clock_error is not None and not (math.isfinite(clock_error) and abs(clock_error) < 4e9):
        raise click.BadParameter("give a number of seconds.", param_hint="--clock-error")
    sweeps = gather(_runs(log_files(logs)), start, end) if logs else _fetch(find_port(port), baud, start, end)
    report = summary(sweeps, fit(sweeps, levelled, clock_error))
    click.echo(json.dumps(report, indent=2) if as_json else as_text(report))


def _runs(files: list[Path]) -> Iterator[tuple[Scans, Station]]:
    sources = Sources(files)
    with reading(len(files)) as report:
        for log in sources.logs(report):
            yield from ((run, logged_station(run.description)) for run in log.runs)
    show(sources.notices, sources.skipped)


def _fetch(port: str, baud: int, start: np.datetime64 | None, end: np.datetime64 | None) -> Sweeps:
    """The clock's error is shown but not used: the clock may have been set since the sweeps."""
    with Link(port, baud) as logger:
        logger.status()
        clock = logger.read_clock()
    notice(f"The logger's clock is now {clock.error_s:+.1f} s from this computer's; see --clock-error.")
    last = datetime.fromtimestamp(clock.logger_s, UTC).date() if end is None else end.astype("M8[D]").item()
    since = last - timedelta(days=2) if start is None else start.astype("M8[D]").item()
    with tempfile.TemporaryDirectory(prefix="shadowband-") as folder:
        with progress("Downloading") as report:
            job = Download(Path(folder), notice, lambda tally: report(tally.done / tally.total), since)
            job.run(lambda: Link(port, baud), _WAIT_S)
        for failure in job.tally.failed:
            notice(f"The logger could not read {failure}.")
        if not job.tally.updated:
            raise ShadowbandError(f"The logger has no logs from {since} on. Give an earlier --start.")
        return gather(_runs(job.tally.updated), start, end)
