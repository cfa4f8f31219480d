"""The tick counters and the short waits of the module `time`."""

from ..hints import Callable
from ..world import World

FAULTS = {"tick-wrap": (None, "The tick counters wrap at this time instead of after 12.4 days")}

_TICKS = 1 << 30
_TICK_CALL_US = 30  # stands for the code between two looks at the clock
_CRYSTAL = 33000  # the ticks gain one part in this


def start_ticks(world: World) -> dict:
    """The functions by name, counting from now. The counters have `advance` written out, for speed."""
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
        "ticks_add": _add,
        "ticks_diff": _diff,
        "sleep_us": world.advance,
    }


def _add(ticks: int, delta: int) -> int:  # viper
    return ticks + delta & 0x3FFFFFFF


def _diff(end: int, start: int) -> int:  # viper
    return (end - start + 0x20000000 & 0x3FFFFFFF) - 0x20000000
