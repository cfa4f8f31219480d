import json
import math
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import click
from rich.console import Console
from rich.live import Live

from shadowband.cli._console import notice
from shadowband.cli._port import baud_option, port_option, seconds
from shadowband.device.link.client import Link, LinkError
from shadowband.device.link.feed import Health, Lost, News, Scan, follow
from shadowband.device.link.ports import find_port
from shadowband.device.monitor import lines, words
from shadowband.device.monitor.dashboard import Dashboard
from shadowband.device.monitor.recording import recording
from shadowband.device.monitor.watch import Watch
from shadowband.logs.reader import Event

_REDRAW_S = 0.5


class _TimeIsUp(Exception):
    pass


@click.command()
@port_option
@baud_option
@click.option("--plain", is_flag=True, help="Print a line of NAME=VALUE for each scan, as when piped.")
@click.option("--json", "as_json", is_flag=True, help="Print a line of JSON for each scan.")
@click.option(
    "--record", type=click.Path(path_type=Path), metavar="FILE.sbl", help="Keep what is seen as a log."
)
@click.option("--scans", type=click.IntRange(1), metavar="N", help="Stop after so many scans.")
@click.option("--seconds", "limit_s", type=seconds, help="Stop after so long.")
def command(
    port: str | None,
    baud: int,
    plain: bool,
    as_json: bool,
    record: Path | None,
    scans: int | None,
    limit_s: float | None,
) -> None:
    """Watch a running logger, until Ctrl-C.

    It carries on by itself after the logger restarts, is flashed or is unplugged.
    """
    if plain and as_json:
        raise click.UsageError("Choose one of --plain and --json.")
    first_port = find_port(port)
    deadline = time.monotonic() + (math.inf if limit_s is None else limit_s)
    watch = Watch()
    console = Console()
    redraw: Callable[[], object] = int

    def waiting() -> None:
        if time.monotonic() > deadline:
            raise _TimeIsUp
        redraw()

    with ExitStack() as stack:
        stack.callback(
            signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler)
        )
        listeners = [stack.enter_context(recording(record))] if record else []
        if plain or as_json or not (console.file.isatty() and console.is_interactive):
            listeners.append(_printer(watch, as_json))
        else:
            redraw = stack.enter_context(_screen(console, watch))
        try:
            for news in stack.enter_context(closing(follow(lambda: Link(find_port(port), baud), waiting))):
                watch.add(news)
                for listener in listeners:
                    listener(news)
                if watch.count == scans:
                    break
        except KeyboardInterrupt:
            pass
        except _TimeIsUp:
            if not watch.health:
                raise LinkError(
                    f"No answer from a logger on {first_port} in {limit_s:g} s. Check the cable, or wait "
                    "longer: a logger does not answer during a scan."
                ) from None
    if watch.count:
        notice(f"{watch.count:,} scan{'s' * (watch.count > 1)}: {watch.unchecked or watch.check.summary()}.")
    if record and record.exists():
        notice(f"Recorded in {record}, which `shadowband export` reads.")


def _printer(watch: Watch, as_json: bool) -> Callable[[News], None]:
    """Scans go to stdout, and all else to stderr."""
    said = ""

    def show(news: News) -> None:
        nonlocal said
        match news:
            case Scan():
                click.echo((json.dumps if as_json else lines.plain_line)(lines.watched(news.scans, watch)))
            case Event():
                notice(f"{news.time}Z {news.text}")
            case Lost():
                notice(said := f"{news.reason} Trying again.")
            case Health() if watch.description:
                name = watch.description.site["name"]
                state = words.printable(f"Connected to {name} on {news.port}, in {news.status['mode']} mode.")
                if state != said:
                    notice(said := state)

    return show


@contextmanager
def _screen(console: Console, watch: Watch) -> Iterator[Callable[[], None]]:
    """Yield a function that redraws when that is due. The last picture stays on the terminal."""
    dashboard = Dashboard(watch)
    drawn_at = -math.inf

    def redraw() -> None:
        nonlocal drawn_at
        if time.monotonic() > drawn_at + _REDRAW_S:
            live.refresh()
            drawn_at = time.monotonic()

    with Live(dashboard, console=console, screen=True, auto_refresh=False) as live:
        yield redraw
    if watch.latest:
        console.print(dashboard)
