"""From a checked station to a board that has restarted into it."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from importlib.metadata import version

from shadowband.device import bundle
from shadowband.device.flash.repl import Repl, Unreachable
from shadowband.device.flash.session import Session
from shadowband.device.flash.slots import Slots
from shadowband.device.flash.target import identify
from shadowband.errors import ShadowbandError
from shadowband.station.compiler import Compiled
from shadowband.station.model import Station

Progress = Callable[[str], AbstractContextManager[Callable[[float], None]]]


def install(
    station: Station, compiled: Compiled, port: str, say: Callable[[str], None], progress: Progress
) -> None:
    board = station.board
    # Once the logger has stopped, its watchdog leaves no time to compile.
    builds = {arch: bundle.slot_files(compiled, arch) for arch in (None, board["arch"])}
    watchdog_ms = board["quirks"]["watchdog_ms"]
    with Repl(port) as repl:
        say(f"Connecting to {port}; a running logger first finishes its scan.")
        target = repl.persist(lambda: identify(repl))
        target.check(station)
        arch = target.architecture(board)
        kind = f"{arch} machine code" if arch else "bytecode"
        say(f"Found a {board['title']} with MicroPython {target.release}. The arithmetic will run as {kind}.")
        session = Session(repl, target, watchdog_ms if station.logger.watchdog else None)
        slots = Slots(session)
        if session.call("setting", f"{slots.running}/config.json", "watchdog"):
            session.guard(watchdog_ms)
        with progress("Copying") as report:
            slots.fill(builds[arch], report)
        _check_arithmetic(session, slots.spare)
        if backup := slots.keep_main():
            say(f"The board had another main.py. It is kept there as {backup}.")
        slots.switch()
        slots.clear_old()
        say(f"Verified {len(builds[arch])} files in {slots.spare}. Restarting.")


def _check_arithmetic(session: Session, folder: str) -> None:
    """Wrong machine code may as well hang the board as give a wrong answer."""
    outcome = (
        f"The board keeps the firmware that it had. The compiler is mpy-cross {version('mpy-cross')}: "
        "run `pip install --upgrade mpy-cross`, and flash again."
    )
    try:
        wrong = session.call("wrong_kernel", folder)
    except Unreachable as error:
        raise Unreachable(f"{error}\nIt was checking the new firmware's arithmetic. {outcome}") from error
    if wrong:
        raise ShadowbandError(f"The new firmware's arithmetic is wrong on the board, in {wrong}. {outcome}")
