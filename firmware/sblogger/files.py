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


def listing(logger: "Logger", place: str, skip: str) -> str:
    """A card's next page goes on from the last, and a page asked for again is repeated."""
    socket = logger.store.card
    start = int(skip)
    asked = (start, logger.scans)
    position = 0
    entries: Any
    if _is_card(logger, place):
        # Taken out, so that a walk which an exception has ended is never resumed.
        last = socket.kept.pop("list", None)
        if last and start > 0 and last[0] == asked:
            socket.kept["list"] = last
            return last[1]
        position, entries = last[2:] if last and last[2] == start > 0 else (0, socket.logs())
    else:
        entries = filter(card.is_log, os.ilistdir(store.FLASH_FOLDER))
    listed = []
    try:
        for entry in entries:
            position += 1
            if position > start:
                listed.append("%s:%d" % (entry[0], socket.filled(entry[0], entry[3])))
                if len(listed) == _NAMES_PER_LIST:
                    break
    except OSError as error:
        raise _explained(logger, error)
    page = " ".join(listed)
    if page and place == "card":
        socket.kept["list"] = (asked, page, position, entries)
    return page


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


def _is_card(logger: "Logger", place: str) -> bool:
    if place not in ("card", "flash"):
        raise ValueError("the places are card and flash")
    if place == "card" and not logger.store.card.mounted:
        raise ValueError(link.NO_CARD)
    return place == "card"


def _explained(logger: "Logger", error: OSError) -> Exception:
    """The link may be the first to find that the card has gone, as when it is changed in maintenance."""
    socket = logger.store.card
    if socket.mounted and socket.device.failed:
        logger.store.card_failed(error)
    return ValueError(link.NO_FILE) if error.args[0] == card.ENOENT else error


def _fetch(logger: "Logger", name: str, offset: int, length: int) -> bytes:
    path = logger.store.header_path
    try:
        if name != "header":
            parts = name.split("/")
            if len(parts) != 2 or not link.is_log_name(parts[1]):
                raise ValueError("a name is header, card/FILE or flash/FILE")
            if _is_card(logger, parts[0]):
                return _from_card(logger.store.card, parts[1], offset, length)
            path = store.FLASH_FOLDER + "/" + parts[1]
        with open(path, "rb") as file:
            return _piece(file, file.seek(0, 2), offset, length)
    except OSError as error:
        raise _explained(logger, error)


def _from_card(socket: card.Card, name: str, offset: int, length: int) -> bytes:
    """Opening searches a whole folder, so a file stays open until it has grown or a read has failed."""
    key = (name, socket.filled(name, -1))
    last = socket.kept.pop("read", None)  # FAT holds nothing for a file that is only read, so none is closed
    if not last or last[0] != key:
        file = socket.open(name)
        last = (key, file, socket.filled(name, file.seek(0, 2)))
    piece = _piece(last[1], last[2], offset, length)
    socket.kept["read"] = last
    return piece


def _piece(file: "Any", size: int, offset: int, length: int) -> bytes:
    if offset >= size:
        return b""
    file.seek(offset)
    return file.read(min(length, size - offset))
