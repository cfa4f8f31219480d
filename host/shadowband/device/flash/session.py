"""Calls to `agent` on the board, with a checksum each way so that noise can never become a command."""

import base64
import hashlib
import json
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any
from zlib import crc32

from shadowband.device.flash.repl import Garbled, Repl
from shadowband.device.flash.target import Target, identify
from shadowband.errors import ShadowbandError

_PIECE = 768
_SEGMENT = 16384  # of a file, held in the board's memory at once
_WINDOW_BITS = 12
_ATTEMPTS = 4
_AGENT = Path(__file__).with_name("agent.py")

# The message is an expression, a zero byte and the `data` that the expression may use.
_ENVELOPE = """\
import binascii as B,json as J
M=B.a2b_base64('{message}')
if B.crc32(M)=={crc}:
 M,data=M.split(b'\\0',1)
 try:M=[1,eval(M)]
 except Exception as E:M=[0,repr(E)]
 M=J.dumps(M);print(B.crc32(M.encode(),{crc}),M)"""


def digest(data: bytes) -> str:
    """As `agent.digest` gives it: the first half of the SHA-256."""
    return hashlib.sha256(data).hexdigest()[:32]


class Session:
    """With `watchdog_ms` set, a board that stops hearing from us restarts by itself."""

    def __init__(self, repl: Repl, target: Target, watchdog_ms: int | None) -> None:
        self._repl = repl
        self._target = target
        self._watchdog_ms = watchdog_ms
        self._checked_at = repl.entries
        self._loaded = False
        self._agent = _AGENT.read_bytes()
        self._agent_sent = 0

    def call(self, function: str, *arguments: object) -> Any:
        return self._persist(f"{function}(*{arguments!r})")

    def guard(self, watchdog_ms: int) -> None:
        self._watchdog_ms = watchdog_ms
        self.call("arm", watchdog_ms)

    def write(self, path: str, data: bytes, report: Callable[[int], object] = int) -> None:
        """Returns once the file reads back with the right hash. `report` gets the bytes sent so far."""
        for start in range(0, len(data), _SEGMENT):
            self._send(path, start, zlib.compress(data[start : start + _SEGMENT], 9, _WINDOW_BITS))
            report(start)
        if self.call("digest", path) != digest(data):
            raise ShadowbandError(f"{path} does not read back as written. The board's flash may be worn.")

    def read(self, path: str) -> bytes:
        """Empty if there is no such file."""
        data = b""
        while piece := self.call("piece", path, len(data), _PIECE // 2):
            data += bytes.fromhex(piece)
        return data

    def _send(self, path: str, start: int, packed: bytes) -> None:
        for _ in range(_ATTEMPTS):
            for offset in range(0, len(packed), _PIECE):
                self._persist(f"pieces.update({{{offset}:data}})", packed[offset : offset + _PIECE])
            if self.call("save", path, start, len(packed), crc32(packed)):
                return
        raise ShadowbandError("The board keeps restarting. Check its power and the cable, and flash again.")

    def _persist(self, expression: str, data: bytes = b"") -> Any:
        def attempt() -> Any:
            self._prepare()
            return self._evaluate(f"(feed(),{expression})[1]", data)

        return self._repl.persist(attempt)

    def _prepare(self) -> None:
        """After a break in the link the board may have restarted, or even be another one."""
        if self._checked_at != self._repl.entries:
            if identify(self._repl) != self._target:
                raise ShadowbandError(f"Another board has appeared on {self._repl.port}. Flash it afresh.")
            self._loaded, self._agent_sent = self._evaluate("'feed' in dir(),len(globals().get('S',''))")
            self._checked_at = self._repl.entries
        if self._loaded:
            return
        for offset in range(self._agent_sent, len(self._agent), _PIECE):
            if self._watchdog_ms:
                self._evaluate(f"__import__('machine').WDT(timeout={self._watchdog_ms}).feed()")
            earlier = f"S[:{offset}]" if offset else "b''"
            self._evaluate(f"globals().update(S={earlier}+data)", self._agent[offset : offset + _PIECE])
        self._evaluate("exec(S)" + (f",arm({self._watchdog_ms})" if self._watchdog_ms else ""))
        self._loaded = True

    def _evaluate(self, expression: str, data: bytes = b"") -> Any:
        message = expression.encode() + b"\0" + data
        crc = crc32(message)
        reply = self._repl.run(_ENVELOPE.format(message=base64.b64encode(message).decode(), crc=crc))
        check, _, text = reply.strip().partition(b" ")
        if check != b"%d" % crc32(text, crc):
            raise Garbled("its replies are garbled")
        succeeded, value = json.loads(text)
        if succeeded:
            return value
        if value.startswith("NameError"):
            raise Garbled("it keeps restarting")
        cause = "its flash is full" if value.startswith("OSError(28") else value
        raise ShadowbandError(f"The board could not do {expression}: {cause}.")
