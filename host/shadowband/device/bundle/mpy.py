"""Runs mpy-cross, and reaches the machine code in what it writes."""

import io
import subprocess
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

import mpy_cross

from shadowband.errors import ShadowbandError

_VERSION = b"M\x06"
_VIPER = 2  # the kind of a function; 0 is bytecode
_RELOCATED = 0x70  # flags of viper code that comes with data or relocations, as only code from C does
_STR, _BYTES, _TUPLE = (
    5,
    6,
    10,
)  # types of constant; lower ones have no content, and those between are numbers


def mpy_format(arch: str | None) -> int:
    """What `sys.implementation._mpy` holds on a board that can load this mpy-cross's output."""
    header = compile_text("probe.py", "@micropython.viper\ndef probe(): pass" if arch else "", arch)
    return header[1] | header[2] << 8


@cache
def compile_text(name: str, text: str, arch: str | None) -> bytes:
    """`name` is the file that tracebacks will show."""
    options = [f"-march={arch}"] if arch else []
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "module.py"), Path(folder, "module.mpy")
        source.write_text(text, encoding="utf-8")
        process = mpy_cross.run(*options, "-s", name, "-o", str(target), str(source), stderr=subprocess.PIPE)
        complaint = process.communicate()[1].decode(errors="replace")
        if process.returncode:
            raise ShadowbandError(f"mpy-cross cannot compile {name}: {complaint.strip()}")
        return target.read_bytes()


def edit_kernels(mpy: bytes, edit: Callable[[bytes], bytes]) -> bytes:
    """The file with each viper function's code edited. One of a later format comes back as it is."""
    if not mpy.startswith(_VERSION) or mpy[2] >> 6:
        return mpy
    file = io.BytesIO(mpy)
    file.seek(4)
    names, constants = _read_number(file), _read_number(file)
    for _ in range(names):
        size = _read_number(file)
        file.read(0 if size & 1 else size // 2 + 1)  # an odd size stands for a built-in name
    _skip_constants(file, constants)
    return mpy[: file.tell()] + _edited_function(file, edit)


def _edited_function(file: io.BytesIO, edit: Callable[[bytes], bytes]) -> bytes:
    size, kind = divmod(_read_number(file), 8)
    code, rest = file.read(size), b""
    if kind & 3:
        flags = _read_number(file)
        assert kind & 3 == _VIPER and not flags & _RELOCATED
        code, rest = edit(code), _number(flags)
    if kind & 4:
        inner = _read_number(file)
        rest += _number(inner) + b"".join(_edited_function(file, edit) for _ in range(inner))
    return _number(8 * len(code) + kind) + code + rest


def _skip_constants(file: io.BytesIO, count: int) -> None:
    for _ in range(count):
        (kind,) = file.read(1)
        if kind == _TUPLE:
            _skip_constants(file, _read_number(file))
        elif kind >= _STR:
            file.read(_read_number(file) + (kind <= _BYTES))


def _read_number(file: io.BytesIO) -> int:
    """Seven bits a byte, the highest first. The top bit marks all bytes but the last."""
    number, byte = 0, 0x80
    while byte & 0x80:
        (byte,) = file.read(1)
        number = number << 7 | byte & 0x7F
    return number


def _number(number: int, mark: int = 0) -> bytes:
    return (_number(number >> 7, 0x80) if number >> 7 else b"") + bytes([number & 0x7F | mark])
