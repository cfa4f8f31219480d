"""Starts the logger, and decides what happens when it stops."""

import gc
import io
import json
import sys
import time

import machine
import micropython

from sblogger import records, watchdog
from sblogger.state import State
from sbshared.native import TYPE_CHECKING, const, set_up

if TYPE_CHECKING:
    from sblogger.logger import Logger

_CRASH_LIMIT = const(3)
_LAST_RESORT_S = const(60)
_CTRL_C = const(3)
_ACTIVITIES = (
    "",
    "start-up",
    "the scan loop",
    "storage",
    "the link",
    "the arithmetic that mpy-cross compiled",
)

_timers: list = []  # on rp2, a timer that nothing refers to is collected and never fires


def run(folder: str) -> None:
    """Ends only by leaving the console to the REPL, where a timer restarts a board that is abandoned.

    boot.py sets the same timer after a soft reset. It stands down while this module is in `sys.modules`.
    """
    try:
        _supervise(folder)
    finally:
        _timers.append(machine.Timer(-1 if sys.platform == "rp2" else 0))
        _timers[-1].init(
            mode=machine.Timer.ONE_SHOT, period=watchdog.ABANDONED_MS, callback=lambda _: machine.reset()
        )


def _supervise(folder: str) -> None:
    _intern_texts(folder)
    config = json.loads(_read(folder + "/config.json"))
    pins = config["board"]["pins"]
    _switch_off(pins)
    dog = watchdog.Watchdog(config["board"]["quirks"])
    state = State()
    cause = _restart_cause(config, dog, state)
    mode = _choose_mode(state)
    if config["watchdog"]:
        dog.arm()
    logger = None
    ending = "repl"
    detail = ""
    try:
        micropython.kbd_intr(-1)
        from sblogger.logger import Stop

        logger, mode = _set_up(config, folder, state, dog, mode, cause)
        del config
        _end_set_up()
        try:
            logger.run()
        except Stop as stop:
            ending = stop.args[0]
    except Exception as error:
        ending = "crash"
        _switch_off(pins)
        detail = ": " + _describe(error, folder)
        _count_crash(state, "a crash" + detail)
    finally:
        _switch_off(pins)
        if logger:
            logger.close(ending + detail)
        dog.feed()
        dog.mark(watchdog.ON_PURPOSE)
        micropython.kbd_intr(_CTRL_C)
    if ending == "repl":
        if mode == "maintenance":
            dog.release()  # it would cut an upload short
        return
    if ending == "crash" and mode == "safe":
        # Not even the link runs. Leave time for Ctrl-C, so that the board can still be flashed.
        for _ in range(_LAST_RESORT_S):
            dog.feed()
            time.sleep_ms(1000)
    machine.reset()


def _read(path: str) -> str:
    """An open file takes 1 kB, and a closed one too while a variable holds it."""
    with open(path) as file:
        return file.read()


@set_up
def _end_set_up() -> None:
    for name in sys.modules:
        if name.startswith("sblogger."):
            sys.modules[name].end_set_up()  # which the bundler adds, to free what has run its course


@set_up
def _intern_texts(folder: str) -> None:
    """A string that is loaded costs half as much if MicroPython already knows it as a name."""
    for text in _read(folder + "/texts.txt").split("\n"):
        hasattr(text, text)


@set_up
def _set_up(
    config: dict, folder: str, state: State, dog: watchdog.Watchdog, mode: str, cause: str
) -> "tuple[Logger, str]":
    from sblogger.logger import Logger

    if mode != "safe":
        dog.feed()
        from sblogger.instruments import KINDS

        if wrong := _check_arithmetic(folder, dog):
            mode = "safe"
            cause = "wrong arithmetic in %s: upgrade mpy-cross and flash again" % wrong
    logger = Logger(config, folder, state, dog, mode, cause)
    with open(folder + "/instruments.bin", "rb") as file:
        while mode != "safe" and (instrument := records.read(file)):
            dog.feed()
            logger.add(KINDS[instrument["kind"]], instrument)
            instrument = None
            gc.collect()
    return logger, mode


def _check_arithmetic(folder: str, dog: watchdog.Watchdog) -> str:
    from sblogger.arithmetic import first_wrong

    del sys.modules["sblogger.arithmetic"]
    delattr(sys.modules["sblogger"], "arithmetic")
    dog.mark(watchdog.ARITHMETIC)
    wrong = first_wrong(folder, dog.feed)
    dog.mark(watchdog.STARTING)
    return wrong


def _switch_off(pins: dict) -> None:
    for name in ("heater", "motor_sleep", "thermistor_power"):
        machine.Pin(pins[name], machine.Pin.OUT, value=0)


@set_up
def _restart_cause(config: dict, dog: watchdog.Watchdog, state: State) -> str:
    if dog.hung_in != watchdog.ON_PURPOSE:
        activities = _ACTIVITIES + tuple(config["instruments"])
        _count_crash(state, "a hang in " + (activities[dog.hung_in :] or ("an instrument",))[0])
    cause = state.get("last_crash")
    state.set("last_crash", None)
    return cause or ("power-on" if machine.reset_cause() == machine.PWRON_RESET else "a reset")


@set_up
def _choose_mode(state: State) -> str:
    """Neither pause outlasts a reset: if flash cannot record that it has been had, it is not begun."""
    if state.get("maintenance") and state.set("maintenance", None):
        return "maintenance"
    if state.get("crashes", 0) >= _CRASH_LIMIT and state.set("crashes", _CRASH_LIMIT - 1):
        return "safe"
    return "logging"


def _count_crash(state: State, cause: str) -> None:
    state.set("crashes", state.get("crashes", 0) + 1)
    state.set("last_crash", cause)


def _describe(error: Exception, folder: str) -> str:
    """The end of the traceback, with the files, lines and names that the code had before it was linked."""
    text = io.StringIO()
    sys.print_exception(error, text)
    words = text.getvalue().split()
    try:
        # Each is `File "module", line 1, in name`.
        frames = [
            (at, words[at + 1][1:-2], words[at + 3][:-1])
            for at in range(len(words) - 5)
            if words[at] == "File"
        ]
        with open(folder + "/lines.txt") as index:
            for row in index:
                module, start, shift, path, function = row.split()
                for at, file, line in frames:
                    if file == module and int(line) >= int(start):
                        words[at + 1] = '"%s",' % path
                        words[at + 3] = "%d," % (int(line) + int(shift))
                        words[at + 5] = function
    except (OSError, ValueError, MemoryError):
        pass
    return " ".join(words)[-400:]
