"""`machine.Timer`, one-shot. A soft reset cancels it, and its callback runs only during a wait."""

from ..hints import Callable
from ..world import World


class Timers:
    def __init__(self, world: World) -> None:
        self._world = world
        self._due: list = []

    def run(self) -> None:
        while self._due:
            self._due.pop(0)()

    def make_class(self) -> type:
        world, due = self._world, self._due

        class Timer:
            ONE_SHOT = 0

            def __init__(self, number: int) -> None:
                if (number == -1) != (world.board["platform"] == "rp2"):
                    raise ValueError("no such timer")

            def init(self, mode: int, period: int, callback: "Callable") -> None:
                world.at(world.us + 1000 * period, lambda: due.append(lambda: callback(self)))

        return Timer
