"""Starts the logger, and decides what happens when it stops."""

import gc
import io
import json
import sys
import time

import machine
import micropython

from sblogger import watchdog
from sblogger.state import State
from sbshared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sblogger.logger import Logger

_CRASH_LIMIT = const(3)
_LAST_RESORT_S = const(60)
_CTRL_C = const(3)
_ACTIVITIES = ("", "start-up", "the scan loop", "storage", "the link")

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
    with open(folder + "/config.json") as file:
        config = json.load(file)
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
        from sblogger.logger import Logger, Stop

        logger = Logger(config, folder, state, dog, mode)
        logger.restart_cause = cause
        while mode != "safe" and config["instruments"]:
            dog.feed()
            logger.add(config["instruments"].pop(0))
            gc.collect()
        del config
        try:
            logger.run()
        except Stop as stop:
            ending = stop.args[0]
    except Exception as error:
        ending = "crash"
        _switch_off(pins)
        detail = ": " + _describe(error)
        _count_crash(state, "a crash" + detail)
    finally:
        _switch_off(pins)
        if logger and logger.started:
            _wind_down(logger, ending + detail)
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


def _switch_off(pins: dict) -> None:
    for name in ("heater", "motor_sleep", "thermistor_power"):
        machine.Pin(pins[name], machine.Pin.OUT, value=0)


def _restart_cause(config: dict, dog: watchdog.Watchdog, state: State) -> str:
    if dog.hung_in != watchdog.ON_PURPOSE:
        activities = _ACTIVITIES + tuple(instrument["name"] for instrument in config["instruments"])
        _count_crash(state, "a hang in " + (activities[dog.hung_in :] or ("an instrument",))[0])
    cause = state.get("last_crash")
    state.set("last_crash", None)
    return cause or ("power-on" if machine.reset_cause() == machine.PWRON_RESET else "a reset")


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


def _describe(error: Exception) -> str:
    text = io.StringIO()
    sys.print_exception(error, text)
    return " ".join(text.getvalue().split())[-400:]


def _wind_down(logger: "Logger", ending: str) -> None:
    try:
        logger.renew_ration()
        logger.event("stop: " + ending)
        logger.store.close()
        for console in logger.consoles:
            console.flush()
    except Exception:
        pass  # whatever broke the logger must not stand in the way of the restart
