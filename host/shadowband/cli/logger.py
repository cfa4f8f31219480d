import json
from collections.abc import Callable
from functools import wraps
from typing import Any

import click
from rich.filesize import decimal

from shadowband.cli._console import notice
from shadowband.cli._port import baud_option, port_option
from shadowband.device.link import jobs
from shadowband.device.link.client import Link
from shadowband.device.link.ports import find_port
from shadowband.device.monitor import words

_json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


@click.group()
def command() -> None:
    """Small jobs on a running logger: status, clock, test scan, maintenance, restart."""


def _job(function: Callable[..., None]) -> click.Command:
    """A subcommand that is handed a way to open the link."""

    @wraps(function)
    def run(port: str | None, baud: int, **options: Any) -> None:
        function(lambda: Link(find_port(port), baud), **options)

    return command.command()(port_option(baud_option(run)))


@_job
@_json_option
def status(connect: jobs.Connect, as_json: bool) -> None:
    """Show the logger's state."""
    with connect() as logger:
        state = logger.status()
        error_s = logger.read_clock().error_s
    if as_json:
        click.echo(json.dumps({"clock_error_s": round(error_s, 3)} | state, sort_keys=True))
        return
    rows = {
        "Board": f"{state['board']}, firmware {state['firmware']}, station {state['station']}",
        "Mode": state["mode"],
        "Scans": f"every {state['interval_s']} s; {state['scans']:,} since {state['last_restart']}",
        "Clock": _clock_line(state, error_s),
        "Card": words.card_space(state),
        "Flash": f"{decimal(1024 * state['flash_free_kb'])} free",
    }
    if state["dropped"]:
        rows["Lost"] = f"{state['dropped']:,} records, for lack of space"
    for label, text in rows.items():
        click.echo(f"{label:<9}{words.printable(text)}")


@_job
@click.option("--set", "setting", is_flag=True, help="Set it from this computer's clock. The step is logged.")
def clock(connect: jobs.Connect, setting: bool) -> None:
    """Compare the logger's clock with this computer's, or set it."""
    with connect() as logger:
        if setting:
            notice(f"The clock was {words.clock_error(logger.set_clock())}, and has been set.")
        click.echo(_clock_line(logger.status(), logger.read_clock().error_s))


@_job
@_json_option
def scan(connect: jobs.Connect, as_json: bool) -> None:
    """Take a test scan, and print it with its raw counts.

    It comes at the next interval, and moves the band even at night or in maintenance mode.
    """
    # These load pandas, which the other jobs and --help do without.
    from shadowband.device.link.feed import scan_once
    from shadowband.device.monitor import lines, watch

    with connect() as logger:
        scans = scan_once(logger, lambda wait_s: notice(f"The scan begins within {wait_s} s.")).scans
    row = lines.columns(scans, raw=True)
    if as_json:
        click.echo(json.dumps(row))
        return
    click.echo(f"{'time':<24}{row['time']}")
    for field in scans.description.shown(raw=True):
        value = words.number(float(scans.values[field.name][0]), field)
        click.echo(f"{field.name:<24}{value:>12} {words.unit(field)}".rstrip())
    for flag in watch.raised(scans):
        click.echo(words.flag(flag))


@_job
@click.argument("setting", type=click.Choice(["on", "off"]))
def maintenance(connect: jobs.Connect, setting: str) -> None:
    """Stop the band, the heater and logging, or start them again.

    Logging starts again by itself after an hour or any reset.
    """
    jobs.set_maintenance(connect, setting == "on")
    click.echo("In maintenance mode: nothing is logged for up to an hour." if setting == "on" else "Logging.")


@_job
def restart(connect: jobs.Connect) -> None:
    """Store what is queued, restart the logger, and wait for it to answer."""
    click.echo(f"Restarted, in {jobs.restart(connect)['mode']} mode.")


def _clock_line(state: dict[str, Any], error_s: float) -> str:
    doubt = "" if state["clock_trusted"] else "; not trusted until it is set"
    return f"{state['time'][:19]}Z, {words.clock_error(error_s)}{doubt}"
