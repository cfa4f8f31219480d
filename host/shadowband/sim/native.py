"""A copy of `sbsim` compiled to machine code, on which a run is faster and does exactly the same.

Machine code adds no lines to a traceback, so the parts, where most new code goes, stay as source.
"""

import re
from functools import cache
from pathlib import Path

from shadowband.device.bundle.mpy import compile_text, mpy_format

SOURCE = Path(__file__).parent

_ARCH = "x64"  # MicroPython has no emitter for 64-bit ARM
_DEF = re.compile(r"^( *)def .*?(  # viper)?$", re.MULTILINE)


def write_copy(folder: Path) -> int:
    """Returns the `sys.implementation._mpy` of an interpreter that can import `sbsim` from `folder`."""
    for name, data in _files().items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return mpy_format(_ARCH)


@cache
def _files() -> dict[Path, bytes]:
    files = {}
    for path in SOURCE.glob("sbsim/**/*.py"):
        name = path.relative_to(SOURCE)
        if "parts" in name.parts:
            files[name] = path.read_bytes()
        else:
            text = _DEF.sub(_decorated, path.read_text(encoding="utf-8"))
            files[name.with_suffix(".mpy")] = compile_text(name.as_posix(), text, _ARCH)
    return files


def _decorated(line: re.Match[str]) -> str:
    """A function marked `# viper` keeps to viper's rules, and works on machine words."""
    return f"{line[1]}@micropython.{'viper' if line[2] else 'native'}\n{line[0]}"
