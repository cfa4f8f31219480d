"""A heap whose free space is in pieces too small to load a file into."""

import builtins

from ..hints import Any

FAULTS = {"heap-fragmented": (None, "Until the next reset, loading any more code raises MemoryError")}

_import = builtins.__import__


def fragment(started: "bool | None") -> None:
    builtins.__import__ = _refuse if started else _import  # type: ignore[assignment]


def _refuse(name: str, *rest: "Any") -> "Any":
    # The bundle gives its rare modules short names in capitals.
    if name[:1].isupper() or (name.startswith("sb") and not name.startswith("sbsim")):
        raise MemoryError("injected fault")
    return _import(name, *rest)
