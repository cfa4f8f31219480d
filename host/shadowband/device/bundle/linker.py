"""Joins the firmware's modules into a few files that hold only what a station uses.

MicroPython copies every file that it imports into the heap, with a table of names and a dictionary for each.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import partial

from shadowband.device.bundle.names import Names
from shadowband.device.bundle.pieces import Lines, Piece, cut
from shadowband.device.bundle.selection import Selection, method, owner
from shadowband.device.bundle.source import FOREIGN, NATIVE, Key, Source

LOADER = "sblogger.rare", "load"
_ONE_BYTE_NAMES = 120  # bytecode refers to about so many of a file's first names with one byte, not two

Tables = Mapping[Key, Mapping[str | int, Key]]


class Program:
    """`files` names each file after a module, in the order of loading, and lists others that it is to hold.

    A module goes into the first file that needs it, and has its own range of line numbers. Each function in
    `rare` gets a file to itself.
    """

    def __init__(
        self, texts: Mapping[str, str], files: Mapping[str, Iterable[str]], rare: Sequence[Key]
    ) -> None:
        self.source = source = Source(texts)
        self.rare = rare
        self._names = Names(source)
        self._files = list(files)
        self._homes: dict[str, str] = {}
        for file, others in files.items():
            for name in (file, *others):
                self._place(name, file)
        self.pieces: dict[Key, Piece] = {}
        self._offsets: dict[str, int] = {}
        line = 1  # which is for the file's imports
        for name, file in self._homes.items():
            self._offsets[name] = line
            line += source.modules[name].length
            self.pieces |= cut(source, self._names, name, partial(self._later, file))

    def index(self) -> str:
        """Each module's path, after the number that its lines have had added."""
        return "".join(f"{n} {self.source.modules[name].path}\n" for name, n in self._offsets.items())

    def link(self, selection: Selection, tables: Tables, viper: bool) -> dict[str, str]:
        """Each file's text by its path. `tables` are empty dictionaries of the source, and their contents."""
        texts = {self.source.modules[f].path: self._file(f, selection, tables, viper) for f in self._files}
        for number, key in enumerate(self.rare):
            if key in selection.rare:
                texts[f"sb{number}.py"] = self._rare_file(key, selection)
        return texts

    def _place(self, name: str, file: str) -> None:
        if name in self._homes or name in (FOREIGN, NATIVE):
            return
        for needed in self.source.modules[name].needs:
            self._place(needed, file)
        self._homes[name] = file
        for needed in self.source.needs_later(name):
            if needed not in self._files:
                self._place(needed, file)

    def _later(self, file: str, module: str) -> str | None:
        home = self._homes.get(module, file)
        return home if self._files.index(home) > self._files.index(file) else None

    def _file(self, file: str, selection: Selection, tables: Tables, viper: bool) -> str:
        name_of = self._names.of_global
        here = selection.keys - selection.helpers
        keys = [key for key in self.pieces if key in here and self._homes[key[0]] == file]
        uses: set[Key | str] = set()
        counts: Counter[str] = Counter()
        lines = [""]
        for key in keys:
            piece = self.pieces[key]
            if key in selection.rare:
                self._append(lines, key, self._stub(key))
                uses.add(LOADER)
            else:
                self._append(lines, key, viper and piece.viper or piece.lines)
                uses |= piece.uses
                counts.update(piece.names if key in selection.resident else ())
        for table in filter(tables.__contains__, keys):
            uses |= set(tables[table].values())
            lines += [f"{name_of(table)}[{item!r}] = {name_of(key)}" for item, key in tables[table].items()]
        borrowed = sorted(k for k in here.intersection(uses).difference(keys) if not self._later(file, k[0]))
        commonest = "".join(f".{name}" for name, _ in counts.most_common(_ONE_BYTE_NAMES))
        lines[0] = "; ".join([f"__name__ or __name__{commonest}", *self._imports(uses, borrowed)])

        spent = [key for key in keys + borrowed if key in selection.set_up]
        functions = ["end_set_up"] + [name_of(key) for key in spent if not method(key)]
        methods = [f"{name_of(owner(key))}.{method(key)}" for key in spent if method(key)]
        lines += [
            "def end_set_up():",
            f"    global {', '.join(functions)}; del {', '.join(functions + methods)}",
        ]
        return "\n".join([*lines, ""])

    def _stub(self, key: Key) -> Lines:
        indent, name = ("    ", method(key)) if method(key) else ("", self._names.of_global(key))
        call = f"{self._names.of_global(LOADER)}({self.rare.index(key)})"
        return [(self.pieces[key].lines[0][0], f"{indent}def {name}(*a): return {call}(*a)")]

    def _rare_file(self, entry: Key, selection: Selection) -> str:
        group = {entry, *selection.rare[entry]}
        uses = {use for key in group for use in self.pieces[key].uses}
        lines = ["; ".join(self._imports(uses, sorted(selection.keys.intersection(uses) - group)))]
        for key in filter(group.__contains__, self.pieces):
            self._append(lines, key, [(0, "class ENTRY:")] * bool(method(key)) + self.pieces[key].lines)
        function = f"ENTRY.{method(entry)}" if method(entry) else self._names.of_global(entry)
        return "\n".join([*lines, f"ENTRY = {function}", ""])

    def _imports(self, uses: Iterable[Key | str], borrowed: list[Key]) -> list[str]:
        name_of = self._names.of_global
        foreign = sorted(use for use in uses if isinstance(use, tuple) and use[0] == FOREIGN)
        imports = [f"{key[1]} as {name_of(key)}" for key in foreign]
        return imports + [f"from {self._homes[key[0]]} import {name_of(key)}" for key in borrowed]

    def _append(self, lines: list[str], key: Key, new: Lines) -> None:
        for number, line in new:
            lines += [""] * (number + self._offsets[key[0]] - 1 - len(lines) if number else 0)
            lines.append(line)
