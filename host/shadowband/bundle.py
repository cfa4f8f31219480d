"""The files that go on a board: the firmware compiled for it, and the station in integers."""

import json
import os
import re
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import mpy_cross

from shadowband.errors import ShadowbandError
from shadowband.resources import FIRMWARE, SHARED
from shadowband.station.compiler import Compiled

# Viper has no spelling for `-> None`.
_KERNEL = re.compile(r"^@kernel(\ndef .*?)(?: -> None)?:$", re.MULTILINE | re.DOTALL)


def sources() -> dict[str, Path]:
    """Every module that a board imports, by its path in a slot."""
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
    return _modules(arch) | station_files(compiled)


def station_files(compiled: Compiled) -> dict[str, bytes]:
    return {
        "config.json": json.dumps(compiled.config, separators=(",", ":")).encode(),
        "header.bin": compiled.header,
    }


def mpy_format(arch: str | None) -> int:
    """What `sys.implementation._mpy` holds on a board that can load this mpy-cross's output."""
    header = _compile("probe.py", "@micropython.viper\ndef probe(): pass" if arch else "", arch)
    return header[1] | header[2] << 8


@cache
def _modules(arch: str | None) -> dict[str, bytes]:
    modules = sources()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        codes = pool.map(lambda name: compile_module(name, modules[name], arch), modules)
        return {name.removesuffix(".py") + ".mpy": code for name, code in zip(modules, codes, strict=True)}


def compile_module(name: str, path: Path, arch: str | None) -> bytes:
    text = path.read_text(encoding="utf-8")
    if arch and _KERNEL.search(text):
        return _compile(name, _KERNEL.sub(r"@micropython.viper\1:", text), arch)
    return _compile(name, text, None)


@cache
def _compile(name: str, text: str, arch: str | None) -> bytes:
    options = [f"-march={arch}"] if arch else []
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "module.py"), Path(folder, "module.mpy")
        source.write_text(text, encoding="utf-8")
        process = mpy_cross.run(*options, "-s", name, "-o", str(target), str(source), stderr=subprocess.PIPE)
        complaint = process.communicate()[1].decode(errors="replace")
        if process.returncode:
            raise ShadowbandError(f"mpy-cross cannot compile {name}: {complaint.strip()}")
        return target.read_bytes()
