"""What `flash` runs on the board, from RAM. Any call may be repeated, since its reply can be lost.

This file is never imported on the host: `session` sends its source.
"""

import hashlib
import json
import os
from binascii import hexlify

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_FOLDER = 0x4000
_dogs: list = []
pieces: dict = {}  # what the next `save` writes, by offset


def arm(timeout_ms: int) -> None:
    """Also takes over a watchdog that the logger armed."""
    _dogs[:] = [machine.WDT(timeout=timeout_ms)]


def feed() -> None:
    for dog in _dogs:
        dog.feed()


def exists(path: str) -> bool:
    try:
        os.stat(path)
    except OSError:
        return False
    return True


def text(path: str) -> "str | None":
    if not exists(path):
        return None
    with open(path) as file:
        return file.read(16)


def setting(path: str, key: str) -> object:
    try:
        with open(path) as file:
            return json.load(file)[key]
    except (OSError, ValueError, KeyError, TypeError):
        return None


def space() -> tuple:
    status = os.statvfs("/")
    return status[0], status[3]


def files(folder: str) -> list:
    found: list = []
    for entry in os.ilistdir(folder) if exists(folder) else ():  # type: ignore[attr-defined]
        if entry[1] == _FOLDER:
            found += [entry[0] + "/" + name for name in files(folder + "/" + entry[0])]
        else:
            found.append(entry[0])
    return found


def _read(path: str) -> "Iterator[bytes]":
    with open(path, "rb") as file:
        while piece := file.read(1024):
            feed()
            yield piece


def digest(path: str) -> "str | None":
    if not exists(path):
        return None
    total = hashlib.sha256()
    for piece in _read(path):
        total.update(piece)
    return hexlify(total.digest()[:16]).decode()


def _write(path: str, source: "Iterator[bytes]") -> "str | None":
    names = path.split("/")
    for depth in range(2, len(names)):
        if not exists(folder := "/".join(names[:depth])):
            os.mkdir(folder)
    with open(path, "wb") as file:
        for piece in source:
            feed()
            file.write(piece)
    return digest(path)


def save(path: str, size: int) -> "str | None":
    return _write(path, (pieces[offset] for offset in sorted(pieces) if offset < size))


def copy(source: str, path: str) -> "str | None":
    return _write(path, _read(source))


def remove(path: str) -> None:
    if exists(path):
        os.remove(path)


def rename(source: str, path: str) -> None:
    if exists(source):
        os.rename(source, path)
