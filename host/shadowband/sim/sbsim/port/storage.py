"""Real littlefs and FAT on image files, put in place of the interpreter's own file system."""

import os

import vfs

from ..hints import Any
from ..world import World
from .controller import Controller

_FLASH_BLOCK = 4096
_ERASE_US = 45000
_PROGRAM_US = 400
_EIO = -5
_FILLER = "/filler.bin"


class Image:
    """A sparse file of 512-byte blocks."""

    def __init__(self, path: str, size: int) -> None:
        try:
            self._file = open(path, "r+b", 0)
            self.fresh = False
        except OSError:
            self._file = open(path, "w+b", 0)
            self.write(size - 1, b"\0")
            self.fresh = True
        self.blocks = size // 512

    def read(self, offset: int, count: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(count)

    def write(self, offset: int, data: bytes) -> None:
        self._file.seek(offset)
        self._file.write(data)


class Socket(Image):
    """The card that is in the logger. Its image is always `card.img`."""

    def __init__(self, host: "Any", spec: dict) -> None:
        self._host = host
        self._folder = spec["folder"]
        size = spec["card_kb"] * 1024
        Image.__init__(self, self._folder + "/card.img", size)
        self.removed: list[Image] = []
        # Made ahead, since a change may come in the middle of one of the firmware's calls into FAT.
        self._spares: list[Image] = []
        for fault in spec["faults"]:
            if fault["name"] == "card-changed":
                self._spares.append(Image("%s/spare-%d.img" % (self._folder, len(self._spares)), size))
                vfs.VfsFat.mkfs(_Device(self._spares[-1], 512))

    def change(self) -> None:
        other = self._spares.pop()
        self._file, other._file = other._file, self._file
        self.removed.append(other)
        path = self._folder + "/card.img"
        self._host.rename(path, "%s/removed-%d.img" % (self._folder, len(self.removed)))
        self._host.rename("%s/spare-%d.img" % (self._folder, len(self._spares)), path)


class _Device:
    """An image as a block device. With an owner it takes time, and stops when its boot does."""

    def __init__(self, image: Image, block_size: int, owner: "Controller | None" = None) -> None:
        self._image = image
        self._size = block_size
        self._owner = owner

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        buffer[:] = self._image.read(block * self._size + offset, len(buffer))

    def writeblocks(self, block: int, data: bytes, offset: int = 0) -> int:
        return self._change(block * self._size + offset, data, _PROGRAM_US)

    def ioctl(self, operation: int, block: int) -> int:
        if operation == 6:
            if self._owner:
                self._owner.world.count("flash_erases")
            return self._change(block * self._size, b"\xff" * self._size, _ERASE_US)
        return (
            self._image.blocks * 512 // self._size if operation == 4 else self._size if operation == 5 else 0
        )

    def _change(self, offset: int, data: bytes, duration_us: int) -> int:
        owner = self._owner
        if owner:
            if not owner.alive:
                return _EIO
            owner.world.advance(duration_us)
            if owner.world.write_is_cut():
                self._image.write(offset, data[: len(data) // 2])
                owner.world.halt("power")
        self._image.write(offset, data)
        return 0


class Storage:
    """An image left by an earlier run in the same folder is used as it is."""

    def __init__(self, world: World) -> None:
        spec = world.spec
        self._spec = spec
        self._host = vfs.VfsPosix()
        self.card = Socket(self._host, spec)
        self._flash = Image(spec["folder"] + "/flash.img", world.board["flash_kib"] * 1024)
        self.modules: dict = {}
        faults = {fault["name"]: fault["value"] for fault in spec["faults"]}
        if self.card.fresh and "card-unformatted" not in faults:
            vfs.VfsFat.mkfs(_Device(self.card, 512))
            if "card-full" in faults:
                self._fill_card(int(faults["card-full"]))
        if self._flash.fresh:
            vfs.VfsLfs2.mkfs(_Device(self._flash, _FLASH_BLOCK), progsize=256)
            self.install(spec["folder"] + "/install")

    def install(self, folder: str) -> None:
        """Replace the firmware with a host folder's contents. It takes no time; the board must be halted."""
        flash = self._littlefs(None)
        for entry in list(flash.ilistdir("/")):
            if entry[0] in ("shadowband", "main.py", "boot.py"):
                _remove_tree(flash, "/" + entry[0])
        _copy_tree(self._host, folder, flash, "")

    def mount(self, owner: Controller) -> None:
        for point in ("/sd", "/"):
            try:
                vfs.umount(point)
            except OSError:
                pass
        vfs.mount(self._littlefs(owner), "/")
        os.chdir("/")

    def export(self) -> None:
        """Copy out what a PC would find on each card, and what is in flash."""
        _copy_tree(self._littlefs(None), "", self._host, self._spec["flash_out"])
        self._export_card(self.card, self._spec["card_out"])
        for index, image in enumerate(self.card.removed):
            folder = "%s/removed-%d" % (self._spec["card_out"], index + 1)
            self._host.mkdir(folder)
            self._export_card(image, folder)

    def open_host(self, path: str) -> "Any":
        return self._host.open(path, "w")

    def _export_card(self, image: Image, folder: str) -> None:
        try:
            card = vfs.VfsFat(_Device(image, 512))
            card.statvfs("/")
        except OSError:
            return
        _copy_tree(card, "", self._host, folder)

    def _littlefs(self, owner: "Controller | None") -> "Any":
        return vfs.VfsLfs2(_Device(self._flash, _FLASH_BLOCK, owner), progsize=256, mtime=False)

    def _fill_card(self, free_kb: int) -> None:
        card = vfs.VfsFat(_Device(self.card, 512))
        status = card.statvfs("/")
        with card.open(_FILLER, "wb") as file:
            file.seek(max(status[0] * status[3] - 1024 * free_kb, 0))


def _remove_tree(volume: "Any", path: str) -> None:
    if volume.stat(path)[0] & 0x4000:
        for entry in list(volume.ilistdir(path)):
            _remove_tree(volume, path + "/" + entry[0])
        volume.rmdir(path)
    else:
        volume.remove(path)


def _copy_tree(source: "Any", source_path: str, target: "Any", target_path: str) -> None:
    for entry in list(source.ilistdir(source_path or "/")):
        old, new = source_path + "/" + entry[0], target_path + "/" + entry[0]
        if entry[1] == 0x4000:
            target.mkdir(new)
            _copy_tree(source, old, target, new)
        elif old != _FILLER:
            with source.open(old, "rb") as reader, target.open(new, "wb") as writer:
                while writer.write(reader.read(16384)):
                    pass
