"""Requests whose outcome has to be waited for."""

import time
from collections.abc import Callable
from typing import Any

from shadowband.device.link.client import PATIENCE_S, Link, LinkError
from shadowband.device.link.feed import Scan, parse_scan
from shadowband.device.link.files import read_header

Connect = Callable[[], Link]

_RETRY_S = 0.25
_LOOK_S = 2.0


def restart(connect: Connect) -> dict[str, Any]:
    """Returns the status afterwards."""
    return _restart_by(connect, "restart")


def set_maintenance(connect: Connect, on: bool) -> None:
    mode = _restart_by(connect, "maintenance on" if on else "maintenance off")["mode"]
    if mode != ("maintenance" if on else "logging"):
        raise LinkError(f"The logger came back in {mode} mode. `shadowband logger status` shows why.")


def scan_once(logger: Link, announce: Callable[[int], object]) -> Scan:
    """A test scan. `announce` is told how many seconds it may be before that begins."""
    description = read_header(logger).description
    reply = logger.request("scan")
    announce(description.interval_s)
    deadline = time.monotonic() + 2 * description.interval_s + PATIENCE_S
    try:
        while logger.status()["scans"] <= int(reply.partition(" ")[0]):
            if time.monotonic() > deadline:
                raise LinkError("The test scan did not come. Look at `shadowband logger status`.")
            logger.listen(_LOOK_S)
        reply = logger.request("last")
        return parse_scan(reply.partition(" ")[2], description)
    except ValueError as error:
        raise logger.nonsense("scan", reply) from error


def _restart_by(connect: Connect, command: str) -> dict[str, Any]:
    """The logger reads nothing more once it restarts, so the next answer comes from its next start."""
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
