"""A history drawn in block characters."""

import math
from collections.abc import Sequence

_BLOCKS = " ▁▂▃▄▅▆▇█"
_EIGHTHS = len(_BLOCKS) - 1


def bars(values: Sequence[float], width: int, height: int = 1) -> list[str]:
    """The last `width` values, newest on the right, from zero to `peak`. A missing one leaves a gap.

    The tallest bar stops short of the top, so that it does not merge with the line above.
    """
    top = peak(values, width) or 1
    levels = [
        0 if math.isnan(value) else max(round(value / top * (height * _EIGHTHS - 1)), 1)
        for value in _last(values, width)
    ]
    return [
        "".join(_BLOCKS[min(max(level - row * _EIGHTHS, 0), _EIGHTHS)] for level in levels).rjust(width)
        for row in reversed(range(height))
    ]


def peak(values: Sequence[float], width: int) -> float:
    return max((value for value in _last(values, width) if value > 0), default=0.0)


def _last(values: Sequence[float], width: int) -> list[float]:
    return list(values)[-width:] if width > 0 else []
