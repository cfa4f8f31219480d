"""The `shadowband` command. Each subcommand is the `command` of the module of the same name."""

import importlib
import os
import sys
from typing import Any

import click

from shadowband.errors import ShadowbandError

# The first sentence of each command's help, so that listing them imports none.
COMMANDS = {
    "align": "Find how the band is misaligned, and say what to turn.",
    "calibrate": "Fit an instrument's constants, and store them in station.toml.",
    "correct": "Correct a table of readings from any logger.",
    "crosscheck": "Recompute logs in floating point and compare with what the board stored.",
    "download": "Fetch the logs from a running logger.",
    "export": "Turn logs into CSV, netCDF or TOA5.",
    "flash": "Put the firmware and a station on a board, and wait for its first record.",
    "init": "Write a commented station file, by default station.toml.",
    "logger": "Small jobs on a running logger: status, clock, test scan, maintenance, restart.",
    "monitor": "Watch a running logger, until Ctrl-C.",
    "report": "Plot logs on one self-contained page, with their flags, gaps and events.",
    "simulate": "Run the firmware on the simulated station.",
    "study": "Find a band's errors under model skies, and fit its forward-scatter model.",
}


class _Commands(click.Group):
    """Imports a subcommand only when it is asked for, and turns expected failures into messages."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return importlib.import_module(f"{__name__}.{cmd_name}").command if cmd_name in COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        summaries = [click.Command(name, help=summary) for name, summary in COMMANDS.items()]
        click.Group(commands=summaries).format_commands(ctx, formatter)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except ShadowbandError as error:
            raise click.ClickException(str(error)) from error
        except BrokenPipeError:
            # The reader of our output has gone, as with `| head`. Keep the exit-time flush quiet too.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(1)
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(f"{where}{error.strerror or error}") from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="shadowband")
def main() -> None:
    """Simulate, flash, watch and calibrate a solar radiation logger, and work with its data."""
