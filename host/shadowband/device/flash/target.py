"""Which board is at the other end, and whether the firmware can run on it."""

import ast
from dataclasses import dataclass
from typing import Any

from shadowband.device import bundle
from shadowband.device.flash.repl import Garbled, Repl
from shadowband.errors import ShadowbandError
from shadowband.resources import board_names, load_board
from shadowband.station.model import Station

# This much runs on any MicroPython.
_QUESTION = """\
import sys,os,machine
i=sys.implementation
print(repr((getattr(i,'_machine',0) or os.uname()[4],tuple(i.version[:3]),getattr(i,'_mpy',0),
getattr(machine,'unique_id',bytes)())))"""


@dataclass(frozen=True)
class Target:
    """`mpy` is `sys.implementation._mpy`: the .mpy version, and above it the machine code's kind."""

    machine: str
    version: tuple[int, ...]
    mpy: int
    serial_number: bytes

    @property
    def release(self) -> str:
        return ".".join(map(str, self.version))

    def check(self, station: Station) -> None:
        board = station.board
        if board["machine"] not in self.machine:
            raise ShadowbandError(
                f"{station.source} is for a {board['title']}, but this board is a {self.machine}. "
                + self._other_board()
            )
        where = f"from {board['download']}, then flash again."
        if self.version < tuple(map(int, board["min_micropython"].split("."))):
            raise ShadowbandError(
                f"The board has MicroPython {self.release}. "
                f"Install {board['min_micropython']} or later {where}"
            )
        if self.mpy & 0xFF != (wanted := bundle.mpy_format(None) & 0xFF):
            raise ShadowbandError(
                f"MicroPython {self.release} loads .mpy version {self.mpy & 0xFF}, and the installed "
                f"mpy-cross writes version {wanted}. Install mpy-cross {self.release} with pip, "
                f"or a MicroPython that matches {where}"
            )

    def architecture(self, board: dict[str, Any]) -> str | None:
        """None unless the board can load the machine code that mpy-cross makes for it."""
        return board["arch"] if self.mpy & 0xFFFF == bundle.mpy_format(board["arch"]) else None

    def _other_board(self) -> str:
        for name in board_names():
            if load_board(name)["machine"] in self.machine:
                return f'Connect the right one, or set board = "{name}" under [logger].'
        titles = ", ".join(load_board(name)["title"] for name in board_names())
        return f"The boards that shadowband knows are: {titles}."


def identify(repl: Repl) -> Target:
    """Asks twice, because this exchange has no checksum."""
    answer = repl.run(_QUESTION)
    try:
        if answer == repl.run(_QUESTION):
            return Target(*ast.literal_eval(answer.decode().strip()))
    except (SyntaxError, TypeError, ValueError):
        pass
    raise Garbled("the board's answers make no sense")
