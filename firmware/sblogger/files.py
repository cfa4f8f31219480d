"""The link's commands that list and read logs. None of them can change a file."""

import os
from binascii import crc32

from sblogger import card, store
from sbshared import link
from sbshared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from sblogger.logger import Logger

_NAMES_PER_LIST = const(24)
_ENOENT = const(2)
_FOLDERS = {"card": card.FOLDER, "flash": store.FLASH_FOLDER}

_kept: list = [None, None, 0]  # for the card file read last: what shows it is still good, itself, its size


def listing(logger: "Logger", place: str, skip: str) -> str:
    folder = _folder(logger, place)
    listed: list = []
    to_skip = int(skip)
    entry: Any
    for entry in os.ilistdir(folder):
        if not link.is_log_name(entry[0]):
            continue
        to_skip -= 1
        if to_skip < 0:
            listed.append("%s:%d" % (entry[0], _filled(logger, folder + "/" + entry[0], entry[3])))
            if len(listed) == _NAMES_PER_LIST:
                break
    return " ".join(listed)


def read(logger: "Logger", name: str, offset: str, length: str) -> str:
    return link.pack(_fetch(logger, name, *_span(offset, length, link.MAX_READ)))


def checksum(logger: "Logger", name: str, offset: str, length: str) -> str:
    start, count = _span(offset, length, link.MAX_SUM)
    crc = crc32(_fetch(logger, name, start, min(count, card.PIECE)))
    for done in range(card.PIECE, count, card.PIECE):
        crc = crc32(_fetch(logger, name, start + done, min(count - done, card.PIECE)), crc)
    return "%08x" % crc


def _span(offset: str, length: str, limit: int) -> "tuple[int, int]":
    if int(offset) < 0 or not 0 <= int(length) <= limit:
        raise ValueError("offset must not be negative, and length must be 0 to %d" % limit)
    return int(offset), int(length)


def _folder(logger: "Logger", place: str) -> str:
    if place not in _FOLDERS:
        raise ValueError("the places are card and flash")
    if place == "card" and not logger.store.card.mounted:
        raise ValueError(link.NO_CARD)
    return _FOLDERS[place]


def _filled(logger: "Logger", path: str, size: int) -> int:
    """Leaves out the space allocated ahead in the open file, so that what has been read never changes."""
    file = logger.store.file
    return file.written if file and file.path == path else size


def _fetch(logger: "Logger", name: str, offset: int, length: int) -> bytes:
    path = logger.store.header_path
    if name != "header":
        parts = name.split("/")
        if len(parts) != 2 or not link.is_log_name(parts[1]):
            raise ValueError("a name is header, card/FILE or flash/FILE")
        path = _folder(logger, parts[0]) + "/" + parts[1]
    try:
        if name.startswith("card/"):
            file, size = _open_on_card(logger, path)
            return _piece(file, _filled(logger, path, size), offset, length)
        with open(path, "rb") as file:
            return _piece(file, file.seek(0, 2), offset, length)
    except OSError as error:
        _kept[0] = None
        raise ValueError(link.NO_FILE) if error.args[0] == _ENOENT else error


def _open_on_card(logger: "Logger", path: str) -> "tuple[Any, int]":
    """Opening searches the whole folder, so a file stays open until the card may have changed under it."""
    key = (path, logger.scans, _filled(logger, path, -1), card.free_bytes(card.FOLDER))
    if _kept[0] != key or not _kept[2]:
        _kept[:] = [None, None, 0]  # FAT holds nothing for a file that is only read, so none is closed
        size = os.stat(path)[6]
        _kept[:] = [key, open(path, "rb"), size]
    return _kept[1], _kept[2]


def _piece(file: "Any", size: int, offset: int, length: int) -> bytes:
    if offset >= size:
        return b""
    file.seek(offset)
    return file.read(min(length, size - offset))
