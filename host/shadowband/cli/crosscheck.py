from pathlib import Path

import click

from shadowband.cli._console import progress
from shadowband.cli._logs import show
from shadowband.errors import ShadowbandError
from shadowband.logs.crosscheck import Crosscheck
from shadowband.logs.reader import log_files
from shadowband.logs.sources import Sources


@click.command()
@click.argument("logs", nargs=-1, required=True, type=click.Path(path_type=Path))
def command(logs: tuple[Path, ...]) -> None:
    """Recompute logs in floating point and compare with what the board stored.

    LOGS are files or a card's folder. The exit status is 1 if any value is out of tolerance.
    """
    sources = Sources(log_files(logs))
    check = Crosscheck()
    with progress("Checking") as report:
        for log in sources.logs(report):
            for run in log.runs:
                check.add(run)
    show(sources.notices, sources.skipped)
    if not check.scans:
        raise ShadowbandError("The logs hold no scans, so there is nothing to check.")
    click.echo(f"{'field':<24}{'compared':>10}{'failed':>8}{'worst difference':>18}{'of tolerance':>14}")
    for name, found in check.fields.items():
        click.echo(
            f"{name:<24}{found.compared:>10}{found.failed:>8}{found.largest:>18.2g}{found.worst:>14.0%}"
        )
    click.echo(f"{check.scans:,} scans: {check.summary()}.")
    if not check.passed:
        raise SystemExit(1)
