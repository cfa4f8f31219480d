"""`machine.WDT`, for one boot."""

from ..world import NEVER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .controller import Controller

_RP2_LONGEST_MS = 8388


class Watchdog:
    """On rp2, one that expires while the board is `asleep` locks it up instead of resetting it."""

    def __init__(self, owner: "Controller") -> None:
        self.asleep = False
        self._owner = owner
        self._world = owner.world
        self._rp2 = owner.world.board["platform"] == "rp2"
        self._timeout_us = self._bite_us = NEVER

    def arm(self, id: int = 0, timeout: int = 5000) -> "Watchdog":
        if self._rp2 and timeout > _RP2_LONGEST_MS:
            raise ValueError("timeout exceeds %d" % _RP2_LONGEST_MS)
        sooner = 1000 * timeout < self._timeout_us
        self._timeout_us = 1000 * timeout
        self.feed()
        if sooner:
            self._world.at(self._bite_us, self._bite)
        return self

    def feed(self) -> None:
        self._bite_us = self._world.us + self._timeout_us

    def stop(self) -> None:
        self._timeout_us = self._bite_us = NEVER

    def _bite(self) -> None:
        if not self._owner.alive:
            return
        if self._world.us < self._bite_us:
            self._world.at(self._bite_us, self._bite)
        else:
            self._world.halt("locked" if self.asleep and self._rp2 else "watchdog")
