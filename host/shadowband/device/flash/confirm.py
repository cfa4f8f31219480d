"""After the restart: is the new firmware running, on time, and taking scans?"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sbshared import dates
from shadowband.device.link.client import Link, LinkError
from shadowband.device.link.feed import parse_scan
from shadowband.errors import ShadowbandError
from shadowband.record.description import Description, Flag
from shadowband.station.compiler import Compiled

BOOT_S = 45.0
_SCAN_S = 60.0  # allowed beyond two intervals
_POLL_S = 0.5


@dataclass(frozen=True)
class FirstRecord:
    time: str
    flags: list[Flag]


def confirm(
    compiled: Compiled, find: Callable[[], str], set_clock: bool, say: Callable[[str], None]
) -> FirstRecord:
    """`find` names the port, which may be another one after the restart."""
    watch = _Watch(compiled, set_clock, say)
    deadline = time.monotonic() + BOOT_S
    while True:
        try:
            with Link(find()) as link:
                watch.check(link.status())
                try:
                    return watch.follow(link)
                finally:
                    deadline = max(deadline, time.monotonic() + BOOT_S * (watch.breaks < 3))
                    watch.breaks += 1
        except LinkError as error:
            if time.monotonic() > deadline:
                raise ShadowbandError(
                    f"The firmware is installed, but no record has come. {error}"
                ) from error
            time.sleep(_POLL_S)


class _Watch:
    def __init__(self, compiled: Compiled, set_clock: bool, say: Callable[[str], None]) -> None:
        self.breaks = 0
        self._description = compiled.description
        self._interval_s = compiled.config["interval_s"]
        self._clock_due = set_clock
        self._retried = False
        self._announced = False
        self._say = say

    def check(self, status: dict[str, Any]) -> None:
        if status["station"] != f"{self._description.station_id:08x}":
            raise ShadowbandError(
                "The logger that answers is not running the station that was just installed. "
                "See whether a boot.py on the board starts something else."
            )

    def follow(self, link: Link) -> FirstRecord:
        if self._clock_due:
            self._say(f"Set the clock, which was {_drift(link.set_clock())}.")
            self._clock_due = False
        if not self._announced:
            self._say(f"Waiting for the first record, due within {self._interval_s} s.")
            self._announced = True
        deadline = time.monotonic() + 2 * self._interval_s + _SCAN_S
        status = link.status()
        seen = status["scans"]
        # A logger that starts just before a scan tries its card only after that one.
        while status["scans"] <= max(seen, status["card_free_kb"] is None):
            if status["mode"] != "logging":
                self._leave_pause(link, status)
            if time.monotonic() > deadline:
                raise ShadowbandError(
                    "The firmware is installed, but it takes no scans. "
                    f"It last restarted after {status['last_restart']}."
                )
            link.listen(self._interval_s / 10)
            status = link.status()
            seen = min(seen, status["scans"])
        return _decode(self._description, link.request("last"))

    def _leave_pause(self, link: Link, status: dict[str, Any]) -> None:
        """The crashes that led to safe mode may have been the old firmware's, so it gets one more start."""
        if self._retried:
            cause = status["last_restart"]
            advice = "" if "mpy-cross" in cause else " Check the wiring against the station file."
            raise ShadowbandError(
                f"The firmware is installed, but it has gone into {status['mode']} mode "
                f"after {cause}.{advice}"
            )
        self._retried = True
        link.request("restart")
        raise LinkError("The logger is restarting.")


def _drift(error_s: float) -> str:
    if abs(error_s) > dates.DAY_S:
        return f"{abs(error_s) / dates.DAY_S:,.0f} days out"
    return f"{abs(error_s):.1f} s {'fast' if error_s > 0 else 'slow'}"


def _decode(description: Description, reply: str) -> FirstRecord:
    scans = parse_scan(reply.partition(" ")[2], description).scans
    flags = [flag for flag in description.flags if scans.flags[flag.name][0]]
    return FirstRecord(f"{scans.time[0]}.000Z", flags)
