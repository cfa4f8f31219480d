"""The options that settle what a table leaves ambiguous, shared by every command that reads one."""

import functools
from collections.abc import Callable
from typing import Any

import click

from shadowband.formats.table import TableOptions
from shadowband.formats.table.times import zone_minutes

_MARKS = {"point": ".", "comma": ","}


def _offset(context: click.Context, parameter: click.Parameter, text: str | None) -> int | None:
    if text is None:
        return None
    minutes = zone_minutes(f"+{text}" if text[:1].isdigit() else text.lower())
    if minutes is None:
        raise click.BadParameter("write hours and minutes east of Greenwich, like -06:00 or +05:30.")
    return minutes


def table_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options to a click command, which receives them as one `table_options` argument."""

    @click.option("--encoding", metavar="NAME", help="Encoding of a table that is not UTF-8, like cp1251.")
    @click.option("--decimal", type=click.Choice(list(_MARKS)), help="A table's decimal mark.")
    @click.option("--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="How to read 03/04/2026.")
    @click.option(
        "--utc-offset",
        metavar="+HH:MM",
        callback=_offset,
        help="Zone of a table's times that name none.  [default: UTC]",
    )
    @functools.wraps(function)
    def wrapper(
        *args: Any,
        encoding: str | None,
        decimal: str | None,
        date_order: str | None,
        utc_offset: int | None,
        **kwargs: Any,
    ) -> Any:
        options = TableOptions(encoding, _MARKS.get(decimal or ""), date_order, utc_offset)
        return function(*args, table_options=options, **kwargs)

    return wrapper
