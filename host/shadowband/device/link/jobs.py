"""Requests whose outcome has to be waited for."""

import time
from collections.abc import Callable
from typing import Any

from shadowband.device.link.client import PATIENCE_S, Link, LinkError

Connect = Callable[[], Link]

_RETRY_S = 0.25


def set_maintenance(connect: Connect, on: bool) -> None:
    mode = restart(connect, "maintenance on" if on else "maintenance off")["mode"]
    if mode != ("maintenance" if on else "logging"):
        raise LinkError(f"The logger came back in {mode} mode. `shadowband logger status` shows why.")


def restart(connect: Connect, command: str = "restart") -> dict[str, Any]:
    """The status afterwards: a restarting logger reads nothing more, so the next answer is from its start."""
    with connect() as logger:
        logger.request(command)
    deadline = time.monotonic() + PATIENCE_S
    while True:
        try:
            with connect() as logger:
                return logger.status()
        except LinkError:
            if time.monotonic() > deadline:
                raise
            time.sleep(_RETRY_S)
