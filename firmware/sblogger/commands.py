"""What the logger answers on the link. docs/link.md is the reference."""

import gc
import json
import time
from array import array

from sblogger import card, files
from sblogger.context import Context
from sblogger.store import Store
from sbshared import dates, link
from sbshared.fixed import MISSING
from sbshared.native import Task, const, rare

_MAX_TICKS = const(0x3FFFFFFF)
_OLDEST_TICKS_MS = const(120000)


class Controls:
    """All that the commands can see and ask for. `cause` is that of the last restart."""

    def __init__(
        self, config: dict, context: Context, store: Store, scan_loop: Task, mode: str, cause: str
    ) -> None:
        self.context = context
        self.store = store
        self.scan_loop = scan_loop
        self.version: str = config["version"]
        self.mode = mode
        self.cause = cause
        self.last = array("i", context.values)  # the last scan that was finished
        self.test_requested = False

    def scan_text(self) -> str:
        numbers = ",".join("" if value == MISSING else str(value) for value in self.last)
        return "%08x %s" % (self.context.station_id, numbers)

    def answer(self, line: bytes, read_only: bool = False) -> "str | None":
        """The reply to a request, or None for noise. A person may type a command with no tag or checksum."""
        text = link.decode(line)
        if text is None:
            name = (line.decode().split() or [""])[0] if link.printable(line) else ""
            if name not in _COMMANDS or name == "settime":  # a garbled digit would set a wrong time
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
            return "%s ok %s" % (words[0], function(self, *words[2:]))
        except (OSError, ValueError, OverflowError, MemoryError) as error:
            return "%s error %s" % (words[0], link.clean(str(error)))

    def answer_query(self, line: bytes) -> "str | None":
        return self.answer(line, True)


@rare
def _help(controls: Controls) -> str:
    return "; ".join((name + " " + _COMMANDS[name][1]).strip() for name in sorted(_COMMANDS))


def _status(controls: Controls) -> str:
    context = controls.context
    storage = controls.store
    status = {
        "link": link.VERSION,
        "firmware": controls.version,
        "board": context.hardware.board["name"],
        "station": "%08x" % context.station_id,
        "mode": controls.mode,
        "interval_s": context.interval_s,
        "time": context.clock.iso(),
        "clock_trusted": context.clock.trusted(),
        "scans": context.scans,
        "card_free_kb": None,
        "flash_free_kb": card.free_bytes("/") // 1024,
        "dropped": storage.dropped,
        "last_restart": link.clean(controls.cause),
    }
    if storage.card.mounted:
        try:
            status["card_free_kb"] = card.free_bytes(card.FOLDER) // 1024
        except OSError:
            pass
    gc.collect()
    status["heap_used"] = gc.mem_alloc()
    return json.dumps(status)


def _time(controls: Controls) -> str:
    return "%s %s" % (controls.context.clock.iso(), time.ticks_ms())


@rare
def _settime(controls: Controls, utc: str, ticks: str) -> str:
    """Naming the tick count at which `utc` held makes delays and repeats on the link harmless."""
    day, millisecond = dates.parse_iso_time(utc)
    if not (
        0 <= int(ticks) <= _MAX_TICKS and 0 <= time.ticks_diff(time.ticks_ms(), int(ticks)) < _OLDEST_TICKS_MS
    ):
        raise ValueError("ticks must come from a `time` reply of the last two minutes")
    controls.context.clock.set(day, millisecond, int(ticks))
    controls.context.scheduler.wake(controls.scan_loop)  # another scan may be due now
    return _time(controls)


def _last(controls: Controls) -> str:
    if not controls.context.scans:
        raise ValueError(link.NO_SCAN)
    return controls.scan_text()


@rare
def _scan(controls: Controls) -> str:
    if not controls.context.instruments:
        raise ValueError("no instruments run in %s mode" % controls.mode)
    controls.test_requested = True
    return "%d scans so far; the next is a test" % controls.context.scans


@rare
def _maintenance(controls: Controls, setting: str) -> str:
    if setting not in ("on", "off"):
        raise ValueError("usage: maintenance on|off")
    if controls.mode == ("maintenance" if setting == "on" else "logging"):
        return "already " + setting
    controls.context.state.set("maintenance", setting == "on")
    return _restart(controls)


def _restart(controls: Controls) -> str:
    controls.context.stop_requested = "restart"
    return "restarting"


def _repl(controls: Controls) -> str:
    controls.context.stop_requested = "repl"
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
