import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import click
from rich import progress as bars
from rich.console import Console
from rich.filesize import decimal

from shadowband.cli._console import notice, progress
from shadowband.cli._port import baud_option, port_option, seconds
from shadowband.device.link.client import Link
from shadowband.device.link.download import Download, Tally
from shadowband.device.link.ports import find_port
from shadowband.errors import ShadowbandError


@click.command()
@click.option(
    "-o", "--out", type=click.Path(path_type=Path), default="logs", show_default=True, help="Folder to fill."
)
@port_option
@baud_option
@click.option("--since", type=click.DateTime(["%Y-%m-%d"]), metavar="DATE", help="Skip earlier UTC days.")
@click.option("--verify", is_flag=True, help="Compare every byte in the folder with the logger's. Slow.")
@click.option(
    "--wait", type=seconds, default=60, show_default=True, help="How long to try again after losing the link."
)
def command(
    out: Path, port: str | None, baud: int, since: datetime | None, verify: bool, wait: float
) -> None:
    """Fetch the logs from a running logger.

    Only what the folder lacks is fetched, so run it again to update the folder or to carry on after an
    interruption. Nothing is deleted or replaced, here or on the logger.
    """
    if out.exists() and not out.is_dir():
        raise ShadowbandError(f"{out} is a file. --out takes a folder.")
    started = time.monotonic()
    with _shown() as (say, report):
        job = Download(out, say, report, since and since.date(), verify)
        try:
            job.run(lambda: Link(find_port(port), baud), wait)
        except KeyboardInterrupt:
            raise ShadowbandError("Stopped. Run the same command again to carry on from here.") from None
    tally = job.tally
    if tally.updated or tally.unchanged:
        rate = decimal(round(tally.fetched / (time.monotonic() - started)))
        fetched = f" ({decimal(tally.fetched)} at {rate}/s)" if tally.fetched else ""
        click.echo(
            f"{out}: {_files(len(tally.updated))} fetched{fetched}, {tally.unchanged} already complete."
        )
    elif not tally.failed:
        click.echo(f"The logger has no logs{f' from {since:%Y-%m-%d} on' if since else ''}.")
    if tally.failed:
        more = f" (and {_files(len(tally.failed) - 1)} more)" if tally.failed[1:] else ""
        raise ShadowbandError(
            f"The logger could not read {tally.failed[0]}{more}. Try again, or read the card in a computer."
        )


def _files(count: int) -> str:
    return f"{count} file{'s' * (count != 1)}"


@contextmanager
def _shown() -> Iterator[tuple[Callable[[str], None], Callable[[Tally], None]]]:
    """Yield how to print a notice, and how to show progress."""
    console = Console(stderr=True)
    if not console.is_terminal:
        with progress("Downloading") as report:
            yield notice, lambda tally: report(tally.done / tally.total)
        return
    columns = (
        bars.BarColumn(),
        bars.DownloadColumn(),
        bars.TransferSpeedColumn(),
        bars.TimeRemainingColumn(),
    )
    with bars.Progress("{task.description}", *columns, console=console, transient=True) as bar:
        task = bar.add_task("Waiting for the logger", total=None)

        def show(tally: Tally) -> None:
            # What was here already is left out, or it would count toward the speed.
            to_fetch = tally.fetched + tally.total - tally.done
            bar.update(task, description=tally.current, total=to_fetch, completed=tally.fetched)

        yield lambda message: console.out(message, highlight=False), show
