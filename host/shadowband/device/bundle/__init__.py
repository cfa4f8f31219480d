"""The files that go on a board: the firmware linked and compiled for it, and the station in integers."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from shadowband.device.bundle import records, thumb
from shadowband.device.bundle.answers import known_answers
from shadowband.device.bundle.linker import LOADER, File, Program, Tables
from shadowband.device.bundle.mpy import compile_text, edit_kernels, mpy_format
from shadowband.device.bundle.selection import Selection
from shadowband.device.bundle.source import Key, module_name
from shadowband.resources import FIRMWARE, SHARED
from shadowband.station.compiler import Compiled

__all__ = ["boot_py", "compile_module", "main_py", "mpy_format", "slot_files", "sources", "station_files"]

_LONG_TEXT = range(11, 200)
_SUPERVISOR, _INSTRUMENTS, _ARITHMETIC = "sblogger.supervisor", "sblogger.instruments", "sblogger.arithmetic"
_START = _SUPERVISOR, "run"


@dataclass(frozen=True, eq=False)
class Build:
    """The firmware for one mix of instruments. `answers` are for the kernels in it."""

    program: Program
    selection: Selection
    tables: Tables
    answers: bytes

    def texts(self) -> list[str]:
        """The strings of the code that stays loaded, if mpy-cross would not have made names of them."""
        loaded = self.selection.resident | self.selection.set_up
        found = {text for key in loaded for text in self.program.pieces[key].texts}
        return sorted(text for text in found if len(text) in _LONG_TEXT and text.isprintable())


def sources() -> dict[str, Path]:
    """Every module of the firmware, by its path."""
    return {
        path.relative_to(package.parent).as_posix(): path
        for package in (FIRMWARE / "sblogger", SHARED)
        for path in sorted(package.rglob("*.py"))
    }


def main_py() -> bytes:
    return (FIRMWARE / "main.py").read_bytes()


def boot_py(present: bytes = b"") -> bytes:
    """Ours, followed by whatever else the board's `present` boot.py holds."""
    ours = (FIRMWARE / "boot.py").read_bytes()
    return ours + re.sub(rb"(?ms)^# shadowband: restart.*?^# shadowband: end[^\n]*\n?", b"", present)


def slot_files(compiled: Compiled, arch: str | None) -> dict[str, bytes]:
    """A slot's contents. With an architecture the kernels are machine code, and without it bytecode."""
    return code_files(build(compiled), arch) | station_files(compiled)


def source_files(compiled: Compiled) -> dict[str, bytes]:
    """The same for CPython, with the linked source in place of bytecode."""
    files = _files(build(compiled), False)
    return {file.path: file.text().encode() for file in files} | station_files(compiled)


def station_files(compiled: Compiled) -> dict[str, bytes]:
    instruments = compiled.config["instruments"]
    firmware = build(compiled)
    names = firmware.program.names.keys
    config = compiled.config | {"instruments": [instrument["name"] for instrument in instruments]}
    return {
        "config.json": records.compact(records.renamed(config, names)),
        "instruments.bin": b"".join(records.pack(instrument, names) for instrument in instruments),
        "answers.bin": firmware.answers,
        "texts.txt": "\n".join(firmware.texts()).encode(),
        "lines.txt": "".join(row for file in _files(firmware, False) for row in file.index).encode(),
        "header.bin": compiled.header,
    }


def code_files(firmware: Build, arch: str | None) -> dict[str, bytes]:
    files = {}
    for file in _files(firmware, bool(arch)):
        text = file.text()
        code = compile_text(file.module, text, arch if "@micropython.viper" in text else None)
        if arch == "armv6m":
            code = edit_kernels(code, thumb.shorten)
        files[file.path.removesuffix(".py") + ".mpy"] = code
    return files


def compile_module(name: str, path: Path, arch: str | None) -> bytes:
    """A module by itself, as it is written."""
    return compile_text(name, path.read_text(encoding="utf-8"), arch)


def build(compiled: Compiled, linked: Program | None = None, roots: tuple[Key, ...] = ()) -> Build:
    instruments = compiled.config["instruments"]
    present = {key for key, value in records.items(instruments) if value}
    linked = linked or program()
    unused = frozenset(code for code, key in linked.source.marks["needed_for"].items() if key not in present)
    kinds = frozenset(instrument["kind"] for instrument in instruments)
    return _build(linked, kinds, unused, roots)


@cache
def program() -> Program:
    return link_with({})


def link_with(extra: Mapping[str, str], public: Iterable[Key] = ()) -> Program:
    """The firmware, with any more modules among its instruments.

    Those are in a file apart from the logger, so that the link works if they cannot be loaded.
    """
    texts = {name: path.read_text(encoding="utf-8") for name, path in sources().items()}
    kinds = [module_name(path) for path in texts if path.startswith("sblogger/instruments/")]
    files = {
        _SUPERVISOR: [LOADER[0]],
        "sblogger.logger": [],
        _INSTRUMENTS: [*kinds, *map(module_name, extra)],
        _ARITHMETIC: [],
    }
    return Program(texts | dict(extra), files, {_START, (_ARITHMETIC, "first_wrong"), *public})


def kernels() -> frozenset[Key]:
    return frozenset(key for key, piece in program().pieces.items() if piece.viper)


@cache
def _build(linked: Program, kinds: frozenset[str], unused: frozenset[Key], roots: tuple[Key, ...]) -> Build:
    creators: dict[str | int, Key] = {}
    for kind in sorted(kinds):
        creator = linked.source.resolve(f"{_INSTRUMENTS}.{kind}", "create")
        assert isinstance(creator, tuple)
        creators[kind] = creator
    set_up = [*linked.source.marks["set_up"], *creators.values()]
    selection = Selection(linked.pieces, [_START, LOADER, *roots], set_up, linked.rare, unused)
    known = known_answers(kernels())
    checked = [key for key in linked.pieces if key in selection.keys and key in known]
    answers = b"".join(
        records.pack([number, ".".join(key), arguments, answer], {})
        for number, key in enumerate(checked)
        for arguments, answer in known[key].cases
    )
    tables: Tables = {(_INSTRUMENTS, "KINDS"): creators, (_ARITHMETIC, "KERNELS"): dict(enumerate(checked))}
    return Build(linked, selection, tables, answers)


@cache
def _files(firmware: Build, viper: bool) -> list[File]:
    package = File("sblogger", "sblogger/__init__.py")
    return [package, *firmware.program.link(firmware.selection, firmware.tables, viper)]
