"""How a wait passes: at once, or in step with the wall clock for a host on a real terminal."""

import select
import sys
import time

from ..world import World
from .serial import Port

_LOOK_US = 100000
_MOST_BEHIND_MS = 10


class Pace:
    """`speed` is virtual seconds per real one, or 0 for as fast as possible. `ports` are the open ones."""

    def __init__(self, world: World, speed: float, terminals: list) -> None:
        self.ports: list[Port] = []
        self._world = world
        self._speed = speed
        self._origin_ns = world.spec.get("origin_ns") or time.time_ns()
        self._live = bool(terminals)
        self._in_step = False
        if terminals:
            self._launcher = select.poll()
            self._launcher.register(sys.stdin, select.POLLIN)
            self._input = select.poll()
            for terminal in terminals:
                self._input.register(terminal.file, select.POLLIN)

    def wait(self, duration_us: int, asleep: bool = False, until_input: bool = False) -> None:
        """In sleep a UART is deaf, and input on USB ends the wait. `until_input` means on the console."""
        world = self._world
        end_us = world.us + duration_us
        while world.us < end_us:
            until_us = end_us if end_us < world.due_us else max(world.due_us, world.us)
            if "link-noise" in world.faults:
                until_us = min(until_us, world.us + _LOOK_US)
            if self._live:
                until_us = self._keep_step(min(until_us, world.us + _LOOK_US))
            if asleep:
                world.spend("asleep", until_us - world.us)
            world.advance(until_us - world.us)
            for port in self.ports:
                if port.pump(asleep and port.baud > 0) and (
                    asleep or (until_input and port is self.ports[0])
                ):
                    return

    def _keep_step(self, until_us: int) -> int:
        if self._launcher.poll(0):
            self._world.halt("end")
        ahead_ms = int((until_us - self._wall_us()) / self._speed) // 1000
        if ahead_ms >= 0 and not self._in_step:
            self._in_step = True
            print("in step")
        if ahead_ms < -_MOST_BEHIND_MS and self._speed > 1:
            # Racing to catch up would leave the host no time to answer.
            self._origin_ns -= 1000000 * ahead_ms
        if ahead_ms <= 0:
            return until_us
        if any(len(port.incoming) >= 512 for port in self.ports):
            time.sleep(ahead_ms / 1000)
        elif self._input.poll(ahead_ms):
            return max(min(self._wall_us(), until_us), self._world.us + 1)
        return until_us

    def _wall_us(self) -> int:
        return int((time.time_ns() - self._origin_ns) // 1000 * self._speed)
