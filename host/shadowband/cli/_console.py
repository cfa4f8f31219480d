"""Chatter and progress. Both go to stderr, so that stdout holds results only."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click
from rich.console import Console
from rich.markup import escape
from rich.progress import Progress


def notice(message: str) -> None:
    click.echo(message, err=True)


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the fraction done. Off a terminal it prints a line each quarter."""
    console = Console(stderr=True)
    if console.is_terminal:
        with Progress(console=console, transient=True) as bar:
            task = bar.add_task(escape(label), total=1.0)
            yield lambda fraction: bar.update(task, completed=fraction)
        return
    shown = 0

    def report(fraction: float) -> None:
        nonlocal shown
        if shown < (quarter := int(fraction * 4)) < 4:
            shown = quarter
            notice(f"{label}: {25 * quarter} %")

    yield report
