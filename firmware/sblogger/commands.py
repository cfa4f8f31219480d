"""What the logger answers on the link. docs/link.md is the reference."""

import gc
import json
import time

from sblogger import card, files
from sbshared import dates, link
from sbshared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sblogger.logger import Logger

_MAX_TICKS = const(0x3FFFFFFF)
_FRESH_MS = const(120000)


def answer(logger: "Logger", line: bytes, read_only: bool) -> "str | None":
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
        if read_only and words[1] not in _QUERIES:
            raise ValueError("this port is read-only (uart_read_only); use USB")
        function, arguments = _COMMANDS[words[1]]
        if len(words) - 2 != len(arguments.split()):
            raise ValueError(("usage: %s %s" % (words[1], arguments)).strip())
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
    if not (0 <= int(ticks) <= _MAX_TICKS and 0 <= time.ticks_diff(time.ticks_ms(), int(ticks)) < _FRESH_MS):
        raise ValueError("ticks must come from a `time` reply of the last two minutes")
    logger.clock.set(day, millisecond, int(ticks))
    logger.reschedule()
    return _time(logger)


def _last(logger: "Logger") -> str:
    if not logger.scans:
        raise ValueError(link.NO_SCAN)
    return logger.scan_text()


def _scan(logger: "Logger") -> str:
    if not logger.instruments:
        raise ValueError("no instruments run in %s mode" % logger.mode)
    logger.test_requested = True
    return "%d scans so far; the next is a test" % logger.scans


def _maintenance(logger: "Logger", setting: str) -> str:
    if setting not in ("on", "off"):
        raise ValueError("usage: maintenance on|off")
    if logger.mode == ("maintenance" if setting == "on" else "logging"):
        return "already " + setting
    logger.state.set("maintenance", setting == "on")
    return _restart(logger)


def _restart(logger: "Logger") -> str:
    logger.stop_requested = "restart"
    return "restarting"


def _repl(logger: "Logger") -> str:
    logger.stop_requested = "repl"
    return "leaving for the REPL"


_COMMANDS: dict = {
    "help": (_help, ""),
    "status": (_status, ""),
    "time": (_time, ""),
    "settime": (_settime, "UTC TICKS"),
    "list": (files.listing, "card|flash SKIP"),
    "read": (files.read, "NAME OFFSET LENGTH"),
    "sum": (files.checksum, "NAME OFFSET LENGTH"),
    "last": (_last, ""),
    "scan": (_scan, ""),
    "maintenance": (_maintenance, "on|off"),
    "restart": (_restart, ""),
    "repl": (_repl, ""),
}
_QUERIES = ("help", "status", "time", "list", "read", "sum", "last")
_TYPEABLE = [name for name in _COMMANDS if name != "settime"]  # a garbled digit would set a wrong time
