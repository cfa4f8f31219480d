"""For CPython, which has neither littlefs nor FAT: the board's file system as two plain folders."""

import builtins
import os
import shutil
import sys

from ..hints import Any
from ..world import World
from .controller import Controller, Module

_open = builtins.open


def _entries(path: str) -> list:
    return [(e.name, 0x4000 if e.is_dir() else 0x8000, 0, e.stat().st_size) for e in os.scandir(path)]


class _Volume:
    """A folder with the methods of `VfsFat`, and a working directory of its own."""

    def __init__(self, root: str) -> None:
        self._root = root
        self._here = "/"

    def chdir(self, path: str) -> None:
        self._here = path + "/"

    def open(self, path: str, mode: str) -> "Any":
        return _open(self._real(path), mode, 0)

    def ilistdir(self, path: str) -> list:
        return _entries(self._real(path))

    def mkdir(self, path: str) -> None:
        os.mkdir(self._real(path))

    def rmdir(self, path: str) -> None:
        os.rmdir(self._real(path))

    def remove(self, path: str) -> None:
        os.remove(self._real(path))

    def _real(self, path: str) -> str:
        return self._root + (path if path.startswith("/") else self._here + path)


class Storage:
    """The card's driver starts the card, but files do not pass through it."""

    def __init__(self, world: World) -> None:
        self._spec = spec = world.spec
        self._flash_kb = world.board["flash_kib"]
        self.card = Module(blocks=2 * spec["card_kb"], change=self._change_card)
        self._changes = 0
        self.install(spec["folder"] + "/install")
        names = ("stat", "listdir", "mkdir", "remove")
        self.modules = {
            "os": Module(
                rename=lambda old, new: os.replace(self._real(old), self._real(new)),
                ilistdir=lambda path: _entries(self._real(path)),
                statvfs=self._statvfs,
                **{name: self._mapped(getattr(os, name)) for name in names},
            ),
            "vfs": Module(
                VfsFat=lambda device: _Volume(spec["card_out"]),
                mount=lambda volume, point: None,
                umount=lambda point: None,
            ),
        }

    def install(self, folder: str) -> None:
        builtins.open = _open
        shutil.rmtree(self._real("/shadowband"), ignore_errors=True)
        for name in {"main.py", "boot.py"}.intersection(os.listdir(self._real("/"))):
            os.remove(self._real("/" + name))
        shutil.copytree(folder, self._spec["flash_out"], dirs_exist_ok=True)

    def mount(self, owner: Controller) -> None:
        def guarded_open(path: str, mode: str = "r") -> "Any":
            owner.check()
            return _open(self._real(path), mode, -1 if "b" not in mode else 0)

        builtins.open = guarded_open  # type: ignore[assignment]
        sys.path.append(self._real("/shadowband/a"))

    def export(self) -> None:
        builtins.open = _open

    def open_host(self, path: str) -> "Any":
        return _open(path, "w")

    def _change_card(self) -> None:
        self._changes += 1
        removed = self._real("/sd/removed-%d" % self._changes)
        os.mkdir(removed)
        if os.path.exists(self._real("/sd/log")):
            os.rename(self._real("/sd/log"), removed + "/log")

    def _real(self, path: str) -> str:
        if path.startswith("/sd"):
            return self._spec["card_out"] + path[3:]
        return self._spec["flash_out"] + path

    def _mapped(self, function: "Any") -> "Any":
        return lambda path: function(self._real(path))

    def _statvfs(self, path: str) -> tuple:
        size_kb = self._spec["card_kb"] if path.startswith("/sd") else self._flash_kb
        return (1024, 1024, size_kb, size_kb)
