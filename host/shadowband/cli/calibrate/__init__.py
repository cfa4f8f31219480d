"""`shadowband calibrate`: one subcommand for each kind of constant."""

import click

from shadowband.cli.calibrate import broadband, langley, net_ir, pyranometer, thermistor


@click.group(commands=[module.command for module in (langley, broadband, pyranometer, net_ir, thermistor)])
def command() -> None:
    """Fit an instrument's constants, and store them in station.toml."""
