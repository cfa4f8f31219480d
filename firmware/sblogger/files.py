"""The link's commands that list and read logs. None of them can change a file."""

import os
from binascii import crc32

from sblogger import card, store
from sbshared import link
from sbshared.native import TYPE_CHECKING, Any, const, rare

if TYPE_CHECKING:
    from sblogger.commands import Controls

_NAMES_PER_LIST = const(24)


@rare
def listing(controls: "Controls", place: str, skip: str) -> str:
    """A card's next page goes on from the last, and a page asked for again is repeated."""
    storage = controls.store
    sd_card = storage.card
    start = int(skip)
    asked = (start, controls.context.scans)
    position = 0
    entries: Any
    if _is_card(storage, place):
        # Taken out, so that a walk which an exception has ended is never resumed.
        last = sd_card.kept.pop("list", None)
        if last and start > 0 and last[0] == asked:
            sd_card.kept["list"] = last
            return last[1]
        position, entries = last[2:] if last and last[2] == start > 0 else (0, sd_card.logs())
    else:
        entries = filter(card.is_log, os.ilistdir(store.FLASH_FOLDER))
    listed = []
    try:
        for entry in entries:
            position += 1
            if position > start:
                listed.append("%s:%d" % (entry[0], sd_card.filled(entry[0], entry[3])))
                if len(listed) == _NAMES_PER_LIST:
                    break
    except OSError as error:
        raise _explained(storage, error)
    page = " ".join(listed)
    if page and place == "card":
        sd_card.kept["list"] = (asked, page, position, entries)
    return page


@rare
def read(controls: "Controls", name: str, offset: str, length: str) -> str:
    return link.pack(_fetch(controls.store, name, *_span(offset, length, link.MAX_READ)))


@rare
def checksum(controls: "Controls", name: str, offset: str, length: str) -> str:
    start, count = _span(offset, length, link.MAX_SUM)
    crc = crc32(_fetch(controls.store, name, start, min(count, card.PIECE)))
    for done in range(card.PIECE, count, card.PIECE):
        crc = crc32(_fetch(controls.store, name, start + done, min(count - done, card.PIECE)), crc)
    return "%08x" % crc


def _span(offset: str, length: str, limit: int) -> "tuple[int, int]":
    if int(offset) < 0 or not 0 <= int(length) <= limit:
        raise ValueError("offset must not be negative, and length must be 0 to %d" % limit)
    return int(offset), int(length)


def _is_card(storage: store.Store, place: str) -> bool:
    if place not in ("card", "flash"):
        raise ValueError("the places are card and flash")
    if place == "card" and not storage.card.mounted:
        raise ValueError(link.NO_CARD)
    return place == "card"


def _explained(storage: store.Store, error: OSError) -> Exception:
    """The link may be the first to find that the card has gone, as when it is changed in maintenance."""
    sd_card = storage.card
    if sd_card.mounted and sd_card.device.failed:
        storage.card_failed(error)
    return ValueError(link.NO_FILE) if error.args[0] == card.ENOENT else error


def _fetch(storage: store.Store, name: str, offset: int, length: int) -> bytes:
    path = storage.header_path
    try:
        if name != "header":
            parts = name.split("/")
            if len(parts) != 2 or not link.is_log_name(parts[1]):
                raise ValueError("a name is header, card/FILE or flash/FILE")
            if _is_card(storage, parts[0]):
                return _from_card(storage.card, parts[1], offset, length)
            path = store.FLASH_FOLDER + "/" + parts[1]
        with open(path, "rb") as file:
            return _piece(file, file.seek(0, 2), offset, length)
    except OSError as error:
        raise _explained(storage, error)


def _from_card(sd_card: card.Card, name: str, offset: int, length: int) -> bytes:
    """Opening searches a whole folder, so a file stays open until it has grown or a read has failed."""
    key = (name, sd_card.filled(name, -1))
    last = sd_card.kept.pop("read", None)  # FAT holds nothing for a file that is only read, so none is closed
    if not last or last[0] != key:
        file = sd_card.open(name)
        last = (key, file, sd_card.filled(name, file.seek(0, 2)))
    piece = _piece(last[1], last[2], offset, length)
    sd_card.kept["read"] = last
    return piece


def _piece(file: Any, size: int, offset: int, length: int) -> bytes:
    if offset >= size:
        return b""
    file.seek(offset)
    return file.read(min(length, size - offset))
