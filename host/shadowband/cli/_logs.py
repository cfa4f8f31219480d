"""The arguments that choose scans from logs, shared by `export` and `report`."""

import functools
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import click
import numpy as np

from shadowband.cli._console import notice, progress
from shadowband.cli._station import station_option
from shadowband.logs.archive import Archive, Selection
from shadowband.logs.reader import log_files
from shadowband.station.model import Station

_MAX_NOTICES = 30
_MANY_FILES = 21


def parse_time(context: click.Context, parameter: click.Parameter, text: str | None) -> np.datetime64 | None:
    if text is None:
        return None
    try:
        time = datetime.fromisoformat(text)
        return np.datetime64(time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time)
    except (ValueError, OverflowError) as error:
        raise click.BadParameter(
            "write it like 2026-03-14, 2026-03-14T06:00 or 2026-03-14T06:00-06:00."
        ) from error


def log_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add them to a click command, which receives `files` and a `selection`."""

    @click.argument("logs", nargs=-1, required=True, type=click.Path(path_type=Path))
    @click.option("--start", metavar="TIME", callback=parse_time, help="Leave out scans before this, in UTC.")
    @click.option("--end", metavar="TIME", callback=parse_time, help="Leave out scans at or after this.")
    @station_option
    @click.option(
        "--same-station", is_flag=True, help="Merge logs although the site's name or place differs."
    )
    @functools.wraps(function)
    def wrapper(
        logs: tuple[Path, ...],
        start: np.datetime64 | None,
        end: np.datetime64 | None,
        station: Station | None,
        same_station: bool,
        **others: Any,
    ) -> Any:
        if start is not None and end is not None and end <= start:
            raise click.UsageError("--end must be later than --start.")
        return function(
            files=log_files(logs), selection=Selection(start, end, station, same_station), **others
        )

    return wrapper


def inputs(files: list[Path], selection: Selection) -> list[Path]:
    return [*files, Path(selection.station.source)] if selection.station else files


def reading(files: int, many: int = _MANY_FILES) -> AbstractContextManager[Callable[[float], None]]:
    """Progress, if there are enough files to make it worth showing."""
    return progress("Reading") if files >= many else nullcontext(lambda fraction: None)


def open_archive(files: list[Path], selection: Selection) -> Archive:
    with reading(len(files)) as report:
        return Archive(files, selection, report)


def show(notices: Sequence[str], skipped: int) -> None:
    if len(notices) > _MAX_NOTICES:
        half = _MAX_NOTICES // 2
        notices = [
            *notices[:half],
            f"... and {len(notices) - 2 * half:,} more like these ...",
            *notices[-half:],
        ]
    for message in notices:
        notice(message)
    if skipped:
        notice(f"Damaged records skipped: {skipped:,}.")
