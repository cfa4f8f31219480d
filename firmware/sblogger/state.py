"""The few things that must outlive a power cut, in one small file on internal flash."""

import json
import os

from sbshared.native import set_up

_PATH = "/state.json"


class State:
    @set_up
    def __init__(self) -> None:
        try:
            with open(_PATH) as file:
                self._items = dict(json.load(file))
        except (OSError, ValueError, TypeError):
            self._items = {}
        self.get = self._items.get

    def set(self, key: str, value: object) -> bool:
        """Writes only on a change. If that fails it returns False, and the value lasts until a reset."""
        if self._items.get(key) == value:
            return True
        self._items[key] = value
        try:
            with open(_PATH + ".new", "w") as file:
                json.dump(self._items, file)
            os.rename(_PATH + ".new", _PATH)
        except (OSError, MemoryError):
            return False
        return True
