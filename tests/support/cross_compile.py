"""Run mpy-cross on all that goes to a board, as bytecode and for each board's architecture."""

import subprocess
import tempfile

import mpy_cross

from shadowband.device import bundle
from shadowband.resources import FIRMWARE, board_names, load_board
from shadowband.station.compiler import compile_station
from shadowband.station.file import TEMPLATE, load_station

if __name__ == "__main__":
    compiled = compile_station(load_station(TEMPLATE))
    for arch in (None, *(load_board(name)["arch"] for name in board_names())):
        files = bundle.slot_files(compiled, arch)
        print(f"{arch or 'bytecode'}: {len(files)} files, {sum(map(len, files.values())):,} bytes")
    with tempfile.TemporaryDirectory() as folder:
        process = mpy_cross.run(
            "-o", f"{folder}/main.mpy", str(FIRMWARE / "main.py"), stderr=subprocess.STDOUT
        )
        raise SystemExit(process.wait())
