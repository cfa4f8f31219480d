"""Whether a station fits its board, worked out from the files that the board would get.

The sizes of objects are those of a 32-bit MicroPython. tests/pico checks the result on the emulator.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from sbshared import link
from shadowband.device import bundle
from shadowband.device.bundle import records
from shadowband.errors import ShadowbandError
from shadowband.resources import board_names, load_board
from shadowband.station.compiler import Compiled, compile_station
from shadowband.station.model import Station

FREE_SHARE = 0.15  # of the heap: blocks cannot be moved, so its last part is in pieces too small to use

_FIXED = 11500  # MicroPython itself, both file systems, the buses and the logger's own objects
_PER_PIECE = 65  # beyond its bytecode, a function has an object, a place in a dictionary and some padding
_PER_INSTRUMENT = 1400
_PER_FIELD = 52  # two copies of the record, and the working values behind each result
_PER_PARSED = 40  # for each value of a config, while it is being read
_LINE = 7  # characters for each field of a scan on the link
_OPEN_FILES = 4500  # while a log is begun or moved: both files, and a piece of each
_FLASH_BLOCK = 4096
_SPARE_BLOCKS = 7  # for boot.py, main.py and its backup, and for littlefs to work in
_MOST_ADVICE = 5


@dataclass(frozen=True)
class Need:
    """Bytes. The heap holds `resting` between scans, and at most `starting` or `working`."""

    resting: int
    starting: int
    working: int
    flash: int

    @property
    def heap(self) -> int:
        return max(self.starting, self.working)

    def fits(self, board: Mapping[str, Any]) -> bool:
        return self.heap <= _usable(board) and self.flash <= 1024 * board["flash_kib"]


def estimate(compiled: Compiled, arch: str | None) -> Need:
    """With an architecture, for kernels in machine code."""
    firmware = bundle.build(compiled)
    selection, pieces = firmware.selection, firmware.program.pieces
    files = bundle.slot_files(compiled, arch)
    loaded, bytecode = (_size(code, "sblogger/") for code in (files, bundle.code_files(firmware, None)))
    set_up, resident = (
        sum(len(line.strip()) for key in keys for _, line in pieces[key].lines)
        for keys in (selection.set_up, selection.resident)
    )
    freed = bytecode * set_up // (set_up + resident)
    code = loaded - freed + _PER_PIECE * (len(selection.resident) + len(selection.rare))

    instruments, widths = compiled.config["instruments"], compiled.config["widths"]
    tables = [sum(map(records.table_bytes, records.items(config))) for config in instruments]
    resting = _FIXED + code + sum(tables) + _PER_INSTRUMENT * len(instruments) + _PER_FIELD * len(widths)

    # A config is held as a line, as objects, and with a second copy of its tables.
    parsing = max(
        size
        + 2 * len(records.pack(config, {}).partition(b"\n")[0])
        + _PER_PARSED * len([*records.items(config)])
        for config, size in zip(instruments, tables, strict=True)
    )
    starting = resting + freed + _PER_PIECE * len(selection.set_up) + parsing

    def limit(module: str, name: str) -> int:
        return int(firmware.program.source.constant((f"sblogger.{module}", name)) or "")

    queue = (
        limit("store", "_MAX_SCAN_BYTES")
        + limit("store", "_MAX_EVENT_BYTES")
        + 2 * 64 * limit("store", "_MAX_QUEUED")
    )
    reply = max(4 * link.MAX_READ // 3, _LINE * len(widths))
    # Each port has its backlog and one line more. A reply is copied three times on its way there.
    ports = (1 + bool(compiled.config["link_baud"])) * (limit("console", "_MAX_BACKLOG") + reply) + 3 * reply
    rare = sum(sorted(len(data) for name, data in files.items() if name[0].isupper())[-4:])
    working = resting + queue + ports + _OPEN_FILES + 2 * rare
    return Need(resting, starting, working, 2 * _FLASH_BLOCK * blocks_needed(files, _FLASH_BLOCK))


def blocks_needed(files: Mapping[str, bytes], block_size: int) -> int:
    """At most. littlefs takes two blocks for a folder, and some bytes of each block for its pointers."""
    folders = {parent for name in files for parent in PurePosixPath(name).parents}
    return (
        _SPARE_BLOCKS + sum(-(-len(data) // (block_size - 16)) for data in files.values()) + 2 * len(folders)
    )


def require_fit(station: Station, arch: str | None) -> None:
    """Refuse a station that is too large for its board, and say what would help."""
    board = station.board
    need = estimate(compile_station(station), arch)
    if need.fits(board):
        return
    if need.heap > _usable(board):
        what, allowed = "heap", _usable(board)
        reason = f"of memory, and a {board['title']} has {allowed // 1000} kB with {FREE_SHARE:.0%} kept free"
    else:
        what, allowed = "flash", 1024 * board["flash_kib"]
        reason = f"of flash for two versions of its files, and a {board['title']} has {allowed // 1000} kB"
    needed = getattr(need, what)
    lines = [f"{station.source} is too large for its board. It needs {-(-needed // 1000)} kB {reason}."]
    savings = []
    for change, keys in _smaller(station.keys):
        try:
            smaller = estimate(compile_station(Station(keys, station.source)), arch)
        except ShadowbandError:
            continue  # another section needs it
        savings.append((round((needed - getattr(smaller, what)) / 1000), change))
    if savings := sorted((saving for saving in savings if saving[0] > 0), reverse=True)[:_MOST_ADVICE]:
        lines += ["Each of these would save:", *(f"{size:>6} kB  {change}" for size, change in savings)]
    if larger := [name for name in board_names() if need.fits(load_board(name))]:
        choices = " or ".join(f'"{name}"' for name in larger)
        lines.append(f"A larger board has room for all of it: set board = {choices} under [logger].")
    raise ShadowbandError("\n".join(lines))


def _usable(board: Mapping[str, Any]) -> int:
    return int(1024 * board["heap_kib"] * (1 - FREE_SHARE))


def _size(files: Mapping[str, bytes], folder: str) -> int:
    return sum(
        len(data) for name, data in files.items() if name.startswith(folder) and "arithmetic" not in name
    )


def _smaller(keys: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """The station with one thing less, and what was done to it."""
    if channels := keys.get("channel"):
        band = keys.get("band", {})
        plain = {key: value for key, value in band.items() if key != "model"} | {"forward_scatter": "none"}
        yield (
            'set forward_scatter = "none" under [band], and correct the log afterwards',
            keys | {"band": plain},
        )
        yield (
            "keep only the first of the band's sides",
            keys | {"band": band | {"sides": band.get("sides", [10])[:1]}},
        )
        bare = [{key: value for key, value in c.items() if not key.startswith("cosine_")} for c in channels]
        yield "drop the channels' cosine tables, and correct the log afterwards", keys | {"channel": bare}
        yield "drop one [[channel]]", keys | {"channel": channels[:-1]}
    yield "set uart_baud = 0 under [logger]", keys | {"logger": keys.get("logger", {}) | {"uart_baud": 0}}
    for name, section in keys.items():
        if name in ("site", "logger", "band", "channel"):
            continue
        rest = {other: value for other, value in keys.items() if other != name}
        if not isinstance(section, list):
            yield f"drop [{name}]", rest
            continue
        for index, entry in enumerate(section):
            others = section[:index] + section[index + 1 :]
            yield f"drop [[{name}]] {entry.get('name', index + 1)}", rest | ({name: others} if others else {})
