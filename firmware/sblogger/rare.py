"""Loads code that is seldom needed. The bundler puts a call to `load` in the place of such a function."""

import sys

from sbshared.native import Callable


def load(number: int) -> Callable:
    """Nothing else refers to the function, so it is collected once it has returned."""
    name = "sb%d" % number
    try:
        return __import__(name).ENTRY
    finally:
        sys.modules.pop(name, None)
