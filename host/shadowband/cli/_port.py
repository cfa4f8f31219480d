"""The options that say how to reach a logger."""

from typing import Any

import click

from shadowband.device.link.ports import BAUD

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


class _Seconds(click.ParamType):
    name = "seconds"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = click.FLOAT.convert(value, param, ctx)
        if not 0 <= number < 1e9:
            self.fail(f"{value} is not a number of seconds from 0 up.", param, ctx)
        return number


seconds = _Seconds()
