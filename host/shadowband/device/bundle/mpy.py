"""Runs mpy-cross."""

import subprocess
import tempfile
from functools import cache
from pathlib import Path

import mpy_cross

from shadowband.errors import ShadowbandError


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
