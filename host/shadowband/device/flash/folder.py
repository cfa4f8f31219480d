"""The board's files in a folder, for copying by hand."""

import json
import shutil
import tempfile
from pathlib import Path

from shadowband.device import bundle
from shadowband.errors import ShadowbandError
from shadowband.resources import VERSION
from shadowband.station.compiler import Compiled


def write_folder(compiled: Compiled, folder: Path) -> None:
    """All is bytecode, since the board's MicroPython is unknown."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise ShadowbandError(f"{folder} exists already. Give a new or an empty folder.")
    if not folder.parent.is_dir():
        raise ShadowbandError(f"Cannot write {folder}: the folder {folder.parent} does not exist.")
    slot = bundle.slot_files(compiled, None)
    # main.py starts from /lib once config.json is there, so that goes last.
    names = sorted(slot, key=lambda name: name == "config.json")
    package = {"version": VERSION, "urls": [[name, f"lib/{name}"] for name in names]}
    files = {f"lib/{name}": data for name, data in slot.items()}
    files |= {"main.py": bundle.main_py(), "boot.py": bundle.boot_py()}
    files["package.json"] = json.dumps(package, indent=1).encode()
    with tempfile.TemporaryDirectory(prefix=".part-", dir=folder.parent) as scratch:
        for name, data in files.items():
            Path(scratch, name).parent.mkdir(parents=True, exist_ok=True)
            Path(scratch, name).write_bytes(data)
        folder.mkdir(exist_ok=True)
        for path in Path(scratch).iterdir():
            shutil.move(path, folder / path.name)
