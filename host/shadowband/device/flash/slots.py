"""Installing beside the firmware in use, and then switching to the new one by a rename."""

from collections.abc import Callable

from shadowband.device import bundle
from shadowband.device.bundle.budget import blocks_needed
from shadowband.device.flash.session import Session, digest
from shadowband.errors import ShadowbandError

_ROOT = "/shadowband"
_POINTER = f"{_ROOT}/slot"
_STAGING = f"{_ROOT}/staged"
_MAIN = "/main.py"
_EARLIER_MAIN = "879ad5e82b6d643bbeb20b57772047b6"  # the digest of release 0.1.0's
_BOOT = "/boot.py"
_BY_HAND = "/lib"


class Slots:
    """`running` is the folder that main.py starts, and `spare` the one that may be written."""

    def __init__(self, session: Session) -> None:
        self._session = session
        pointed = session.read(_POINTER).decode(errors="replace").strip()
        self._letter = "b" if pointed == "a" else "a"
        self.spare = f"{_ROOT}/{self._letter}"
        self._by_hand = all(session.call("exists", f"{_BY_HAND}/{n}") for n in ("sblogger", "config.json"))
        self._old = f"{_ROOT}/{'a' if pointed == 'a' else 'b'}"
        self.running = _BY_HAND if self._by_hand else self._old

    def fill(self, files: dict[str, bytes], report: Callable[[float], object]) -> None:
        """Make the spare slot hold exactly these files. Only what the board lacks crosses the link."""
        call = self._session.call
        missing = dict(files)
        for name in call("files", self.spare):
            if name in files and call("digest", f"{self.spare}/{name}") == digest(files[name]):
                del missing[name]
            else:
                call("remove", f"{self.spare}/{name}")
        self._require_space(missing)
        at_hand = set(call("files", self.running))
        total, done = sum(map(len, missing.values())), 0
        for name, data in missing.items():
            old, new = f"{self.running}/{name}", f"{self.spare}/{name}"
            if not (name in at_hand and call("digest", old) == digest(data) == call("copy", old, new)):
                self._session.write(new, data, lambda sent, done=done: report((done + sent) / total))  # type: ignore[misc]
            done += len(data)
            report(done / total)

    def keep_main(self) -> str | None:
        """Copy a main.py that is about to be replaced, and return the copy's name."""
        found = self._session.call("digest", _MAIN)
        if found in (None, _EARLIER_MAIN, digest(bundle.main_py())):
            return None
        backup = f"/main-{found[:8]}.bak"
        if self._session.call("copy", _MAIN, backup) != found:
            raise ShadowbandError(f"Could not keep a copy of the board's {_MAIN}, so it was left in place.")
        return backup

    def switch(self) -> None:
        """After each step the board starts either what it started before or the complete new slot."""
        self._replace(_BOOT, bundle.boot_py(self._session.read(_BOOT)))
        self._replace(_POINTER, self._letter.encode())
        self._replace(_MAIN, bundle.main_py())
        if self._by_hand:
            self._session.call("rename", f"{_BY_HAND}/config.json", f"{_BY_HAND}/config.bak")

    def clear_old(self) -> None:
        """Its space is needed for logging without a card."""
        for name in self._session.call("files", self._old):
            self._session.call("remove", f"{self._old}/{name}")
        self._session.call("remove", self._old)

    def _replace(self, path: str, data: bytes) -> None:
        if self._session.call("digest", path) != digest(data):
            self._session.write(_STAGING, data)
            self._session.call("rename", _STAGING, path)

    def _require_space(self, files: dict[str, bytes]) -> None:
        block_size, free = self._session.call("space")
        needed = blocks_needed(files, block_size)
        if needed > free:
            raise ShadowbandError(
                f"The board has {free * block_size // 1024} kB free and needs {needed * block_size // 1024}. "
                "If it has been logging without a card, insert one and the logs move to it. "
                "Otherwise remove files of your own with mpremote."
            )
