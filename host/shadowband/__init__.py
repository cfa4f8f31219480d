"""Host tools for the shadowband logger. docs/python.md lists the public names."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from shadowband.errors import ShadowbandError

if TYPE_CHECKING:
    from shadowband.logs.dataset import read_logs

__all__ = ["ShadowbandError", "read_logs"]

# Loaded on first use, so that no command waits for pandas unless it needs it.
_HOMES = {"read_logs": "shadowband.logs.dataset"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
