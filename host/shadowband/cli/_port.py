"""The options that say how to reach a logger."""

import click

from shadowband.link.ports import BAUD

port_option = click.option(
    "--port",
    envvar="SHADOWBAND_PORT",
    show_envvar=True,
    metavar="PORT",
    help="As /dev/ttyACM0 or COM3.  [default: the one board attached]",
)
baud_option = click.option(
    "--baud",
    type=click.IntRange(300, 4000000),
    default=BAUD,
    metavar="RATE",
    help=f"On the logger's UART: the station's uart_baud.  [default: {BAUD}]",
)
