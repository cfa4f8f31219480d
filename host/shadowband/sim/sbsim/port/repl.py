"""MicroPython's REPL on the simulated console: enough of the friendly one, and all of raw mode."""

import io

from ..hints import Any
from .controller import Controller, print_exception
from .pace import Pace
from .serial import Port

_RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
_PASTE_WINDOW = 128


class Repl:
    """`raw` outlasts a soft reset, which in raw mode does not run main.py."""

    def __init__(self, controller: Controller, pace: Pace, console: Port) -> None:
        self.raw = False
        self._controller = controller
        self._pace = pace
        self._console = console
        self._names: dict = {}

    def start(self) -> None:
        """Begin with empty globals, and run boot.py and, unless in raw mode, main.py."""
        self._names = {"__name__": "__main__", "print": self._print}
        for path in ("/boot.py",) if self.raw else ("/boot.py", "/main.py"):
            try:
                with open(path) as file:
                    source = file.read()
            except OSError:
                continue
            self._console.write(self._execute(source, "exec"))

    def serve(self) -> None:
        """Returns for a soft reset."""
        write = self._write
        self._greet()
        line = bytearray()
        while True:
            byte = self._next()
            if byte == 1 and self.raw and line == b"\x05A":
                self._paste()
            elif byte in (1, 2):
                self.raw = byte == 1
                write(b"\r\n")
                self._greet()
            elif byte == 4 and not line:
                write(b"OK\r\nMPY: soft reboot\r\n" if self.raw else b"\r\nMPY: soft reboot\r\n")
                return
            elif byte == 4 and self.raw:
                write(b"OK")
                write("\x04%s\x04>" % self._execute(bytes(line), "exec"))
            elif byte in (3, 13) and not self.raw:
                write(b"\r\n")
                write((self._execute(bytes(line), "eval") if byte == 13 and line.strip() else "") + ">>> ")
            elif byte != 3:
                line.append(byte)
                if not self.raw:
                    write(bytes((byte,)))
                continue
            line = bytearray()

    def _paste(self) -> None:
        """Raw-paste mode: the board asks for the source a window at a time."""
        self._write(b"R\x01" + _PASTE_WINDOW.to_bytes(2, "little") + b"\x01")
        source = bytearray()
        while (byte := self._next()) not in (3, 4):
            source.append(byte)
            if len(source) % _PASTE_WINDOW == 0:
                self._write(b"\x01")
        self._write(b"\x04")
        traceback = self._execute(bytes(source), "exec") if byte == 4 else "KeyboardInterrupt: \n"
        self._write("\x04%s\x04>" % traceback)

    def _write(self, data: "bytes | str") -> None:
        self._console.write(data)
        if self._console.baud:
            self._pace.wait(10000000 * (len(data) + 4) // self._console.baud)

    def _greet(self) -> None:
        title = self._controller.world.board["machine"]
        self._write(_RAW_BANNER if self.raw else "MicroPython; simulated %s\n>>> " % title)

    def _next(self) -> int:
        console = self._console
        while not console.incoming:
            self._pace.wait(1000000, until_input=True)
            self._controller.timers.run()
        byte = console.incoming[0]
        console.incoming = console.incoming[1:]
        return byte

    def _execute(self, source: "str | bytes", mode: str) -> str:
        """Returns the traceback, if any."""
        try:
            try:
                code = compile(source, "<stdin>", mode)
            except SyntaxError:
                code = compile(source, "<stdin>", "exec")
            value = eval(code, self._names)
            if value is not None:
                self._print(repr(value))
        except (Exception, KeyboardInterrupt) as error:
            self._controller.check()
            text = io.StringIO()
            print_exception(error, text)
            try:
                traceback = text.getvalue()
            except UnicodeError:  # it quotes line noise
                traceback = type(error).__name__ + "\n"
            self._controller.world.reports["traceback"] = lambda: traceback
            return traceback
        finally:
            self._controller.interrupt = 3
        return ""

    def _print(self, *values: "Any", sep: str = " ", end: str = "\n") -> None:
        self._console.write(sep.join(str(value) for value in values) + end)
