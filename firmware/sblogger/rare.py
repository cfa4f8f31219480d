"""Loads code that is seldom needed. The bundler puts a call to `load` in the place of such a function."""

import sys

from sbshared.native import Callable

_refused = [-1]  # the last function that there was no room for


def load(number: int) -> Callable:
    """Nothing else refers to the function, so it is collected once it has returned."""
    name = "%c%d" % (ord("A") + number % 26, number // 26)  # as a global is named, so it costs no new name
    try:
        return __import__(name).ENTRY
    except MemoryError:
        _refused[0] = number
        raise
    finally:
        sys.modules.pop(name, None)


def heap_is_spent() -> bool:
    """Whether a function that could not be loaded still cannot be. Only a restart mends such a heap."""
    number, _refused[0] = _refused[0], -1
    try:
        if number >= 0:
            load(number)
    except MemoryError:
        return True
    return False
