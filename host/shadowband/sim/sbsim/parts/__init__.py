"""The instruments' hardware. The part for a kind of instrument is the module `KIND.py` in this folder.

It has `create(world, settings)`, which gets what the instrument's `simulate` returned, and may have `FAULTS`.
No list names the parts. A module whose name starts with `_` is not a part, but is shared by several.
"""

from ..hints import Any


def load(kind: str) -> "Any":
    return __import__(__name__ + "." + kind, None, None, ("create",))
