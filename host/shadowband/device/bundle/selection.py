"""Which pieces of the firmware a station needs, and for how long."""

from collections import defaultdict
from collections.abc import Collection, Mapping

from shadowband.device.bundle.pieces import Piece, Use
from shadowband.device.bundle.source import Key

# MicroPython itself calls these, on a block device or a stream.
_PROTOCOL = {"readblocks", "writeblocks", "ioctl", "readinto", "write"}


class Selection:
    """`keys` can be reached from the roots. `set_up` are those that are of no use once the logger is set up.

    `rare` holds, for each function that is loaded when called, the functions that are loaded with it. The
    pieces in `unused` are taken to be out of reach.
    """

    def __init__(
        self,
        pieces: Mapping[Key, Piece],
        roots: Collection[Key],
        set_up: Collection[Key],
        rare: Collection[Key],
        unused: Collection[Key],
    ) -> None:
        self._pieces = pieces
        self._roots = roots
        self.keys = self._reach([*roots, *set_up], unused)
        self._users: dict[Use, list[Key]] = defaultdict(list)
        for key in self.keys:
            for use in pieces[key].uses - {key}:
                self._users[use].append(key)
        self.set_up = self._set_up(set(set_up))
        self.rare = self._rare(self.keys.intersection(rare) - self.set_up)
        self.helpers = {key for group in self.rare.values() for key in group}
        self.resident = self.keys - self.set_up - self.helpers - self.rare.keys()

    def _reach(self, waiting: list[Use], unused: Collection[Key]) -> set[Key]:
        """A method is reached with its class, unless its name is used only in code that is not."""
        methods: dict[Use, list[Key]] = defaultdict(list)  # by their names, and by their classes
        for key in filter(method, self._pieces):
            methods[method(key)].append(key)
            methods[owner(key)].append(key)
        named = {use for piece in self._pieces.values() for use in piece.uses}
        reached: set[Use] = {n for n in map(method, self._pieces) if n not in named or n[:2] == "__"}
        reached |= _PROTOCOL
        while waiting:
            use = waiting.pop()
            if use in reached:
                continue
            if isinstance(use, tuple):
                if use not in self._pieces or use in unused:
                    continue
                waiting += self._pieces[use].uses
            reached.add(use)
            waiting += [key for key in methods[use] if owner(key) in reached and method(key) in reached]
        return {use for use in reached if isinstance(use, tuple)}

    def _set_up(self, found: set[Key]) -> set[Key]:
        """Add what only those call. An `__init__` is called with its class, or with one derived from it."""

        def only_in_set_up(use: Use) -> bool:
            for user in self._users[use]:
                piece = self._pieces[user]
                if piece.kind == "class":
                    if not only_in_set_up(user):
                        return False
                elif use in piece.kept or not (user in found or piece.kind == "data"):
                    return False
            return use not in self._roots and use not in _PROTOCOL

        def ends(key: Key) -> bool:
            if method(key) == "__init__":
                return only_in_set_up(owner(key))
            return bool(self._users[method(key) or key]) and only_in_set_up(method(key) or key)

        functions = {key for key in self.keys if self._pieces[key].kind == "function"}
        while more := set(filter(ends, functions - found)):
            found |= more
        return found & functions

    def _rare(self, entries: set[Key]) -> dict[Key, set[Key]]:
        movable = {
            key
            for key in self.keys - entries - self.set_up
            if self._pieces[key].kind in ("function", "generator") and not self._pieces[key].viper
            if not method(key) and self._users[key]
        }
        moved = set(entries)
        while more := {key for key in movable - moved if moved.issuperset(self._users[key])}:
            moved |= more
        groups: dict[Key, set[Key]] = {}
        for entry in entries:
            group: set[Key] = set()
            waiting = [entry]
            while waiting:
                new = (moved - entries - group).intersection(self._pieces[waiting.pop()].uses)
                group |= new
                waiting += new
            groups[entry] = group
        return groups


def owner(key: Key) -> Key:
    return key[0], key[1].partition(".")[0]


def method(key: Key) -> str:
    """Its name, or nothing if the key is not a method's."""
    return key[1].partition(".")[2]
