"""Joins the firmware's modules into a few files that hold only what a station uses.

MicroPython copies every file that it imports into the heap, with a table of names and a dictionary for each.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from string import ascii_uppercase

from shadowband.device.bundle.names import Names
from shadowband.device.bundle.pieces import Lines, Piece, cut
from shadowband.device.bundle.selection import Selection, method, owner
from shadowband.device.bundle.source import FOREIGN, NATIVE, Key, Source

LOADER = "sblogger.rare", "load"
_ONE_BYTE_NAMES = 120  # bytecode refers to about so many of a file's first names with one byte, not two

Tables = Mapping[Key, Mapping[str | int, Key]]


@dataclass
class File:
    """`index` has a row for each piece, by which the supervisor turns a traceback into one of the source."""

    module: str
    path: str
    lines: list[str] = field(default_factory=lambda: [""])  # the first is for the imports
    index: list[str] = field(default_factory=list)

    def add(self, lines: Lines, source_path: str, name: str) -> None:
        before, first = next((at, number) for at, (number, _) in enumerate(lines) if number)
        start = len(self.lines) + before + 1
        self.index.append(f"{self.module} {start} {first - start} {source_path} {name}\n")
        for number, line in lines:
            self.lines += [""] * (number - first + start - 1 - len(self.lines) if number else 0)
            self.lines.append(line)

    def text(self) -> str:
        return "\n".join([*self.lines, ""])


class Program:
    """`files` names each file after a module, in the order of loading, and lists others that it is to hold.

    A module goes into the first file that needs it. Each `rare` function gets a file to itself. The
    globals in `public` keep their names.
    """

    def __init__(
        self,
        texts: Mapping[str, str],
        files: Mapping[str, Iterable[str]],
        public: Collection[Key],
    ) -> None:
        self.source = source = Source(texts)
        self.rare = list(source.marks["rare"])
        self.names = Names(source, public)
        self._files = list(files)
        self._homes: dict[str, str] = {}
        for file, others in files.items():
            for name in (file, *others):
                self._place(name, file)
        self.pieces: dict[Key, Piece] = {}
        for name, file in self._homes.items():
            self.pieces |= cut(source, self.names, name, partial(self._later, file))

    def link(self, selection: Selection, tables: Tables, viper: bool) -> list[File]:
        """`tables` are empty dictionaries of the source, and what to put in them."""
        files = [self._file(name, selection, tables, viper) for name in self._files]
        return files + [self._rare_file(key, selection) for key in self.rare if key in selection.rare]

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

    def _file(self, file: str, selection: Selection, tables: Tables, viper: bool) -> File:
        name_of = self.names.of_global
        here = selection.keys - selection.helpers
        keys = [key for key in self.pieces if key in here and self._homes[key[0]] == file]
        uses: set[Key | str] = set()
        counts: Counter[str] = Counter()
        linked = File(file, self.source.modules[file].path)
        lines = linked.lines
        for key in keys:
            piece = self.pieces[key]
            if key in selection.rare:
                self._add(linked, key, self._stub(key))
                uses.add(LOADER)
            else:
                self._add(linked, key, viper and piece.viper or piece.lines)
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
        methods = [f"{name_of(owner(key))}.{self._name(key)}" for key in spent if method(key)]
        lines += [
            "def end_set_up():",
            f"    global {', '.join(functions)}; del {', '.join(functions + methods)}",
        ]
        return linked

    def _add(self, file: File, key: Key, lines: Lines) -> None:
        file.add(lines, self.source.modules[key[0]].path, method(key) or key[1])

    def _name(self, key: Key) -> str:
        return self.names.of_attribute(method(key)) if method(key) else self.names.of_global(key)

    def _stub(self, key: Key) -> Lines:
        indent = "    " * bool(method(key))
        call = f"{self.names.of_global(LOADER)}({self.rare.index(key)})"
        return [(self.pieces[key].lines[0][0], f"{indent}def {self._name(key)}(*a): return {call}(*a)")]

    def _rare_file(self, entry: Key, selection: Selection) -> File:
        group = {entry, *selection.rare[entry]}
        uses = {use for key in group for use in self.pieces[key].uses}
        digit, letter = divmod(self.rare.index(entry), 26)
        module = f"{ascii_uppercase[letter]}{digit}"  # as `sblogger.rare.load` names it
        file = File(module, f"{module}.py")
        file.lines[0] = "; ".join(self._imports(uses, sorted(selection.keys.intersection(uses) - group)))
        for key in filter(group.__contains__, self.pieces):
            self._add(file, key, [(0, "class ENTRY:")] * bool(method(key)) + self.pieces[key].lines)
        file.lines.append(f"ENTRY = {'ENTRY.' * bool(method(entry))}{self._name(entry)}")
        return file

    def _imports(self, uses: Iterable[Key | str], borrowed: list[Key]) -> list[str]:
        name_of = self.names.of_global
        foreign = sorted(use for use in uses if isinstance(use, tuple) and use[0] == FOREIGN)
        imports = [f"{key[1]} as {name_of(key)}" for key in foreign]
        return imports + [f"from {self._homes[key[0]]} import {name_of(key)}" for key in borrowed]
