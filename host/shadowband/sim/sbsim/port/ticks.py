"""The tick counters and the short waits of the module `time`."""

from ..world import World

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

FAULTS = {"tick-wrap": (None, "The tick counters wrap at this time instead of after 12.4 days")}

_TICKS = 1 << 30
_TICK_CALL_US = 30  # stands for the code between two looks at the clock
_CRYSTAL = 33000  # the ticks gain one part in this


def start_ticks(world: World) -> dict:
    """The functions by name, counting from now. A run calls them so often that they call nothing."""
    zero_us = world.us
    for fault in world.spec["faults"]:
        if fault["name"] == "tick-wrap" and fault["start_us"] > world.us:
            zero_us = fault["start_us"] - 1000 * _TICKS * _CRYSTAL // (_CRYSTAL + 1)

    def counter(unit_us: int) -> "Callable[[], int]":
        def ticks() -> int:
            world.us = now_us = world.us + _TICK_CALL_US
            if now_us >= world.due_us:
                world.run_timers()
            now_us -= zero_us
            return (now_us + now_us // _CRYSTAL) // unit_us % _TICKS

        return ticks

    return {
        "ticks_ms": counter(1000),
        "ticks_us": counter(1),
        "ticks_add": lambda ticks, delta: (ticks + delta) % _TICKS,
        "ticks_diff": lambda end, start: (end - start + 0x20000000) % 0x40000000 - 0x20000000,
        "sleep_us": world.advance,
    }
