"""The few things that must outlive a power cut, in one small file on internal flash."""

import json
import os

_PATH = "/state.json"


class State:
    def __init__(self) -> None:
        try:
            with open(_PATH) as file:
                self._items = dict(json.load(file))
        except (OSError, ValueError, TypeError):
            self._items = {}
        self.get = self._items.get

    def set(self, key: str, value: object) -> None:
        """Writes only on a change. If flash is full or worn, the value lasts until the next reset."""
        if self._items.get(key) == value:
            return
        self._items[key] = value
        try:
            with open(_PATH + ".new", "w") as file:
                json.dump(self._items, file)
            os.rename(_PATH + ".new", _PATH)
        except OSError:
            pass
