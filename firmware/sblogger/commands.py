"""What the logger answers on the link. docs/link.md is the reference."""

import gc
import json
import os
import time
from binascii import b2a_base64, crc32

from sblogger import card, store
from sbshared import dates, link
from sbshared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sblogger.logger import Logger

_NAMES_PER_LIST = const(24)
_FOLDERS = {"card": card.FOLDER, "flash": store.FLASH_FOLDER}


def answer(logger: "Logger", line: bytes) -> "str | None":
    """The reply to a request, or None for noise. A person may type a command with no tag or checksum."""
    text = link.decode(line)
    if text is None:
        if not link.printable(line) or (line.decode().split() or [""])[0] not in _TYPEABLE:
            return None
        text = "- " + line.decode()
    words = text.split()
    # A tag is a number, so that a port which echoes our own lines gets no answer to them.
    if len(words) < 2 or not (words[0].isdigit() or words[0] == "-") or words[1] in ("ok", "error"):
        return None
    try:
        if words[1] not in _COMMANDS:
            raise ValueError("unknown command; try help")
        function, arguments = _COMMANDS[words[1]]
        if len(words) - 2 != len(arguments.split()):
            raise ValueError("usage: %s %s" % (words[1], arguments))
        return "%s ok %s" % (words[0], function(logger, *words[2:]))
    except (OSError, ValueError, OverflowError, MemoryError) as error:
        return "%s error %s" % (words[0], link.clean(str(error)))


def _help(logger: "Logger") -> str:
    return "; ".join((name + " " + _COMMANDS[name][1]).strip() for name in sorted(_COMMANDS))


def _status(logger: "Logger") -> str:
    storage = logger.store
    status = {
        "link": link.VERSION,
        "firmware": logger.version,
        "board": logger.hardware.board["name"],
        "station": "%08x" % logger.station_id,
        "mode": logger.mode,
        "interval_s": logger.interval_s,
        "time": logger.clock.iso(),
        "clock_trusted": logger.clock.trusted(),
        "scans": logger.scans,
        "card_free_kb": None,
        "flash_free_kb": card.free_bytes("/") // 1024,
        "dropped": storage.dropped,
        "last_restart": link.clean(logger.restart_cause),
    }
    if storage.card.mounted:
        try:
            status["card_free_kb"] = card.free_bytes(card.FOLDER) // 1024
        except OSError:
            pass
    gc.collect()
    status["heap_used"] = gc.mem_alloc()
    return json.dumps(status)


def _time(logger: "Logger") -> str:
    return "%s %s" % (logger.clock.iso(), time.ticks_ms())


def _settime(logger: "Logger", utc: str, ticks: str) -> str:
    """Naming the tick count at which `utc` held makes delays and repeats on the link harmless."""
    day, millisecond = dates.parse_iso_time(utc)
    if not 0 <= time.ticks_diff(time.ticks_ms(), int(ticks)) < 120000:
        raise ValueError("ticks must come from a `time` reply of the last two minutes")
    logger.clock.set(day, millisecond, int(ticks))
    logger.reschedule()
    return _time(logger)


def _list(logger: "Logger", place: str, skip: str) -> str:
    folder = _folder(logger, place)
    listed: list = []
    to_skip = int(skip)
    for entry in os.ilistdir(folder):
        if not _is_log(entry[0]):
            continue
        to_skip -= 1
        if to_skip < 0:
            listed.append("%s:%d" % (entry[0], _size(logger, folder + "/" + entry[0])))
            if len(listed) == _NAMES_PER_LIST:
                break
    return " ".join(listed)


def _read(logger: "Logger", name: str, offset: str, length: str) -> str:
    return b2a_base64(_fetch(logger, name, int(offset), int(length), link.MAX_READ)).decode().strip()


def _sum(logger: "Logger", name: str, offset: str, length: str) -> str:
    if not 0 <= int(length) <= link.MAX_SUM:
        raise ValueError("length must be 0 to %d" % link.MAX_SUM)
    crc = 0
    end = int(offset) + int(length)
    for start in range(int(offset), end, card.PIECE):
        crc = crc32(_fetch(logger, name, start, min(end - start, card.PIECE), card.PIECE), crc)
    return "%08x" % crc


def _last(logger: "Logger") -> str:
    if not logger.scans:
        raise ValueError("no scan yet")
    return logger.scan_text()


def _scan(logger: "Logger") -> str:
    logger.test_requested = True
    return "a test scan follows at the next interval"


def _maintenance(logger: "Logger", setting: str) -> str:
    if setting not in ("on", "off"):
        raise ValueError("usage: maintenance on|off")
    if (setting == "on") == logger.maintenance:
        return "already " + setting
    logger.state.set("maintenance", setting == "on")
    return _restart(logger)


def _restart(logger: "Logger") -> str:
    logger.stop_requested = "restart"
    return "restarting"


def _repl(logger: "Logger") -> str:
    logger.stop_requested = "repl"
    return "leaving for the REPL"


def _is_log(name: str) -> bool:
    return name.endswith(".sbl") and all(c.isdigit() or c in "abcdef-" for c in name[:-4])


def _folder(logger: "Logger", place: str) -> str:
    if place not in _FOLDERS:
        raise ValueError("the places are card and flash")
    if place == "card" and not logger.store.card.mounted:
        raise ValueError("no card")
    return _FOLDERS[place]


def _size(logger: "Logger", path: str) -> int:
    """Leaves out the space allocated ahead in the open file, so that what has been read never changes."""
    file = logger.store.file
    return file.written if file and file.path == path else os.stat(path)[6]


def _fetch(logger: "Logger", name: str, offset: int, length: int, limit: int) -> bytes:
    if offset < 0 or not 0 <= length <= limit:
        raise ValueError("offset must not be negative, and length must be 0 to %d" % limit)
    path = logger.store.header_path
    if name != "header":
        parts = name.split("/")
        if len(parts) != 2 or not _is_log(parts[1]):
            raise ValueError("a name is header, card/FILE or flash/FILE")
        path = _folder(logger, parts[0]) + "/" + parts[1]
    try:
        length = min(length, _size(logger, path) - offset)
    except OSError:
        raise ValueError("no such file")
    if length <= 0:
        return b""
    with open(path, "rb") as file:
        file.seek(offset)
        return file.read(length)


_COMMANDS: dict = {
    "help": (_help, ""),
    "status": (_status, ""),
    "time": (_time, ""),
    "settime": (_settime, "UTC TICKS"),
    "list": (_list, "card|flash SKIP"),
    "read": (_read, "NAME OFFSET LENGTH"),
    "sum": (_sum, "NAME OFFSET LENGTH"),
    "last": (_last, ""),
    "scan": (_scan, ""),
    "maintenance": (_maintenance, "on|off"),
    "restart": (_restart, ""),
    "repl": (_repl, ""),
}
_TYPEABLE = [name for name in _COMMANDS if name != "settime"]  # a garbled digit would set a wrong time
