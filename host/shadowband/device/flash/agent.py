"""What `flash` runs on the board, from RAM. Any call may be repeated, since its reply can be lost.

This file is never imported on the host: `session` sends its source.
"""

import hashlib
import io
import json
import os
import sys
from binascii import crc32, hexlify

import deflate  # type: ignore[import-not-found]
import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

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


def piece(path: str, start: int, size: int) -> str:
    if not exists(path):
        return ""
    with open(path, "rb") as file:
        file.seek(start)
        return hexlify(file.read(size)).decode()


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


def _write(path: str, start: int, source: "Iterable[bytes]") -> None:
    names = path.split("/")
    for depth in range(2, len(names)):
        if not exists(folder := "/".join(names[:depth])):
            os.mkdir(folder)
    with open(path, "r+b" if start else "wb") as file:
        file.seek(start)
        for piece in source:
            feed()
            file.write(piece)


def save(path: str, start: int, size: int, crc: int) -> bool:
    """Write the compressed pieces at `start`, unless a restart has lost some of them."""
    packed = b"".join(pieces[offset] for offset in sorted(pieces) if offset < size)
    if crc32(packed) != crc:
        return False
    _write(path, start, [deflate.DeflateIO(io.BytesIO(packed), deflate.ZLIB).read()])
    return True


def copy(source: str, path: str) -> "str | None":
    _write(path, 0, _read(source))
    return digest(path)


def remove(path: str) -> None:
    """A file, or a folder with all that is in it."""
    if not exists(path):
        return
    feed()
    if os.stat(path)[0] & _FOLDER:
        for name in os.listdir(path):
            remove(path + "/" + name)
        os.rmdir(path)
    else:
        os.remove(path)


def wrong_kernel(folder: str) -> str:
    """Has the firmware in that folder check its arithmetic, without starting it."""
    _forget_firmware()
    sys.path.insert(0, folder)
    try:
        for name in ("logger", "instruments", "arithmetic"):
            feed()
            __import__("sblogger." + name)
        return sys.modules["sblogger.arithmetic"].first_wrong(folder, feed)
    finally:
        sys.path.remove(folder)
        _forget_firmware()


def _forget_firmware() -> None:
    for name in list(sys.modules):
        if name.split(".")[0] in ("sblogger", "sbshared"):
            del sys.modules[name]


def rename(source: str, path: str) -> None:
    if exists(source):
        os.rename(source, path)
