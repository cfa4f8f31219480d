"""Names that let one source file run as CPython, as MicroPython bytecode and as viper machine code.

A function marked `@kernel` is ordinary Python that also keeps to viper's rules: arguments are `int`,
`ptr32` (an `array("i")`), `ptr16` or `ptr8`; it uses no builtins; and it wraps the result of any call in
`int()`. The bundler turns the mark into `@micropython.viper` for a board whose architecture it knows.
Viper wraps silently at 32 bits, so a kernel must pass the same no-overflow tests as the rest.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable, Generator, Iterator
    from typing import Any, TypeAlias, TypeVar

    _Function = TypeVar("_Function", bound=Callable)
    ptr32: TypeAlias = array[int]
    ptr16: TypeAlias = array[int]
    ptr8: TypeAlias = Any  # bytes, bytearray or memoryview
    Task: TypeAlias = Generator[int, None, None]  # see sblogger.scheduler
else:  # MicroPython has no `typing`, and never looks at an annotation
    ptr32 = ptr16 = ptr8 = Any = Callable = Generator = Iterator = Task = object


def kernel(function: "_Function") -> "_Function":
    return function


# Marks for the bundler. `set_up` code is called only before the first scan, and is freed then with all that
# nothing else calls. `rare` code is loaded for each call. That allocates and takes some milliseconds, so it
# is not for what a scan needs, or what saves a record or reports a crash when memory runs out.
rare = set_up = kernel


def needed_for(key: str) -> "Callable[[_Function], _Function]":
    """Marks code that can only be reached if some instrument's config has a value for the key."""
    return kernel


def const(value: int) -> int:
    """MicroPython's compiler folds `const()` by name; CPython calls this."""
    return value
