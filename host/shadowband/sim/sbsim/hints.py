"""Names for quoted annotations, since MicroPython has no `typing`."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable as Callable
    from typing import Any as Any
else:
    Any = Callable = object
