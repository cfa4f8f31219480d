"""The SD card as a FAT volume, and a log file on it that a power cut cannot harm.

A log is `/log/FFFF/YYYYMMDD-FFFFNN-TAG.sbl`. FFFFNN is a serial number, which tells its folder and the
order of writing. Older firmware left its logs in `/log` itself, where thousands may make a search slow.
So the volume's own working directory stays in the newest folder, and folders are walked in steps.
"""

import os
from binascii import crc32

import machine
import vfs

from sblogger.drivers.sdcard import SDCard
from sblogger.state import State
from sbshared.link import is_log_name
from sbshared.logformat import SECTOR
from sbshared.native import TYPE_CHECKING, Any, Callable, Generator, Iterator, Task, const, rare

if TYPE_CHECKING:
    from sblogger.hardware import Hardware

FOLDER = "/sd/log"
PIECE = const(2048)  # four sectors: what is written between two looks at the schedule
ENOENT = const(2)
ENOSPC = const(28)
IS_FOLDER = const(0x4000)

_EACCES = const(13)  # FAT's word for a read-only file, and for no room for a folder or a name
_EEXIST = const(17)
_RESERVE = const(65536)  # for the directory to grow, and for rounding to clusters
_PER_FOLDER = const(100)
_PER_STEP = const(16)  # entries of a folder
_LAST = (1 << 29,)  # ranks above any log


def free_bytes(path: str) -> int:
    status = os.statvfs(path)
    return status[0] * status[3]


def make_folder(volume: Any, path: str) -> None:
    try:
        volume.mkdir(path)
    except OSError as error:
        if error.args[0] != _EEXIST:
            raise OSError(ENOSPC) if error.args[0] == _EACCES else error


def is_log(entry: tuple) -> bool:
    """Takes what `ilistdir` gives."""
    return entry[1] != IS_FOLDER and is_log_name(entry[0])


def _serial(name: str) -> int:
    """Negative for a name that has none."""
    parts = name.split("-")
    return int(parts[1]) if len(parts) == 3 and parts[1].isdigit() else -1


def _number(name: str) -> int:
    """Of a folder. Negative if the logger would not give it this name."""
    return int(name) if len(name) < 6 and name.isdigit() and name == "%04d" % int(name) else -1


class Card:
    """A card that cannot be mounted is never formatted: it may hold someone's data.

    `file` is the open log. `unfinished` holds the files being made, which have nothing that is not also
    elsewhere. `kept` holds what the link has open, and is emptied whenever that may have gone stale.
    """

    def __init__(
        self, hardware: "Hardware", feed_watchdog: "Callable[[], None]", state: State, station_id: int
    ) -> None:
        self._spi, (self._select,) = hardware.spi("card_spi", 0)
        self._feed_watchdog = feed_watchdog
        self._state = state
        self._serial = state.get("serial", 0)
        self._folder = -1  # the number of the working directory
        self._volume: Any = None
        self._deletions = 0
        self._protected: tuple = ()  # the rank of the last log that could not be deleted
        self.tag = "%08x" % crc32(machine.unique_id(), station_id)
        self.device: Any = None
        self.mounted = False
        self.file: CardFile | None = None
        self.unfinished: list[CardFile] = []
        self.kept: dict = {}

    @rare
    def mount(self) -> Task:
        self.unmount()
        self.device = SDCard(self._spi, self._select, self._feed_watchdog)
        self._volume = vfs.VfsFat(self.device)  # type: ignore[abstract]
        try:
            vfs.mount(self._volume, "/sd")
        except OSError:
            raise OSError("SD card is not formatted as FAT32")
        self.mounted = True
        yield 0
        make_folder(self._volume, "/log")
        self.discard()
        yield 0
        free_bytes(FOLDER)  # the first time, this may read the whole FAT
        yield 0

    def unmount(self) -> None:
        self.mounted = False
        self._folder = -1
        self._protected = ()
        self.kept.clear()
        if self.device:
            self.device.failed = True  # a file of this mount must never write to the next card
        try:
            vfs.umount("/sd")
        except OSError:
            pass

    @rare
    def survey(self) -> Task:
        """Raise the serial number above every one on the card."""
        highest = -1
        for count, entry in enumerate(self._entries(-1)):
            highest = max(highest, _number(entry[0]))
            if count % _PER_STEP == 0:
                yield 0
        self._serial = max(self._serial, highest * _PER_FOLDER)
        if highest >= 0:
            for count, entry in enumerate(self._entries(highest)):
                if _serial(entry[0]) // _PER_FOLDER == highest:
                    self._serial = max(self._serial, _serial(entry[0]))
                if count % _PER_STEP == 0:
                    yield 0

    @rare
    def create(self, date: str, source_path: str) -> "Generator[int, None, CardFile]":
        """A new log that starts as a copy of a file in flash. It is left in `unfinished`."""
        while self._folder != (self._serial + 1) // _PER_FOLDER:
            folder = (self._serial + 1) // _PER_FOLDER
            make_folder(self._volume, "/log/%04d" % folder)
            yield 0
            self._volume.chdir("/log/%04d" % folder)
            self._folder = folder
            yield 0
        self._state.set("serial", self._serial + 1)
        file = CardFile(self._volume, self.device, "%s-%06d-%s.sbl" % (date, self._serial + 1, self.tag))
        self._serial += 1  # only now, so that a card which refuses writes uses up neither names nor flash
        self.unfinished.append(file)
        yield from file.begin(source_path)
        return file

    def close_file(self) -> None:
        if self.file:
            self.file.close()
            self.file = None

    def filled(self, name: str, size: int) -> int:
        """How much of a file will never change: `size`, unless it is open or unfinished."""
        for file in self.unfinished:
            if file.name == name:
                return 0
        return self.file.written if self.file and self.file.name == name else size

    def discard(self) -> None:
        """Delete the unfinished files. If the card has failed, that is left to the next mount."""
        while self.unfinished and self.mounted:
            self.kept.clear()
            self.unfinished[0].close()
            try:
                self._volume.remove(self.path(self.unfinished[0].name))
            except OSError:
                if self.device.failed:
                    return
            self.unfinished.pop(0)

    def path(self, name: str) -> str:
        folder = _serial(name) // _PER_FOLDER
        return "/log/" + name if folder < 0 else "/log/%04d/%s" % (folder, name)

    def open(self, name: str) -> Any:
        """For reading."""
        try:
            here = _serial(name) // _PER_FOLDER == self._folder >= 0
            return self._volume.open(name if here else self.path(name), "rb")
        except OSError as error:
            if error.args[0] != ENOENT or _serial(name) < 0:
                raise
        return self._volume.open("/log/" + name, "rb")  # someone may have taken it out of its folder

    @rare
    def logs(self) -> "Iterator[tuple]":
        for entry in self._entries(-1):
            folder = _number(entry[0])
            if folder >= 0:
                for inner in self._entries(folder):
                    if is_log(inner) and _serial(inner[0]) // _PER_FOLDER == folder:
                        yield inner
            elif is_log(entry):
                yield entry

    def has_room(self, size: int) -> bool:
        return free_bytes(FOLDER) >= size + _RESERVE

    @rare
    def delete_oldest(self) -> "Generator[int, None, str]":
        """Returns the path, or nothing if that log is read-only or another deletion has spoilt the search."""
        deletions = self._deletions
        folders = [-1]
        while folders:
            folder = min(folders)
            folders.remove(folder)
            oldest: Any = None
            for count, entry in enumerate(self._entries(folder)):
                name = entry[0]
                if folder < 0 and _number(name) >= 0:
                    folders.append(_number(name))
                elif is_log(entry) and (folder < 0 or _serial(name) // _PER_FOLDER == folder):
                    # Without a serial number only the date tells, and 2000 is that of a clock that was lost.
                    rank = (_serial(name), name.startswith("2000"), name)
                    if self._protected < rank < (oldest or _LAST) and self.filled(name, -1) < 0:
                        oldest = rank
                if count % _PER_STEP == 0:
                    yield 0
                    if deletions != self._deletions:
                        return ""
            self._deletions = deletions = deletions + 1
            self.kept.clear()
            if oldest:
                path = "/log/" + oldest[2] if folder < 0 else self.path(oldest[2])
                try:
                    self._volume.remove(path)
                except OSError as error:
                    if error.args[0] != _EACCES:
                        raise
                    self._protected = oldest
                    return ""
                return "/sd" + path
            if 0 <= folder < self._serial // _PER_FOLDER:
                try:
                    self._volume.rmdir("/log/%04d" % folder)
                except OSError:
                    pass  # it holds something else
        raise OSError(ENOSPC)

    def _entries(self, folder: int) -> Any:
        """Of a numbered folder, or for -1 of `/log`."""
        try:
            return self._volume.ilistdir(
                "/log" if folder < 0 else "" if folder == self._folder else "/log/%04d" % folder
            )
        except OSError as error:
            if error.args[0] != ENOENT:
                raise
            return ()


class CardFile:
    """Space is allocated and zeroed ahead, and then filled a whole sector at a time.

    So storing a record touches neither FAT's metadata nor any sector that already holds one. `grow` and
    `append` count nothing until they have succeeded, so either can be repeated after a MemoryError.
    """

    def __init__(self, volume: Any, device: SDCard, name: str) -> None:
        self.name = name
        self._device = device
        self.written = 0
        self.allocated = 0
        self._volume = volume  # an open file does not keep it from being collected
        self._file = volume.open(name, "xb")
        try:
            self._file.flush()
        except OSError:
            self.close()
            raise

    @rare
    def begin(self, source_path: str) -> Task:
        size = 0
        with open(source_path, "rb") as source:
            while piece := source.read(SECTOR):
                self._write(size, piece)
                if not size:
                    self._file.flush()  # so that deleting it frees its clusters, however far it gets
                size += len(piece)
                if size % PIECE == 0:
                    yield 0
        self._file.flush()
        self.written = self.allocated = size

    def grow(self, size: int) -> Task:
        zeros = bytes(SECTOR)
        end = self.allocated
        while end < self.allocated + size:
            for _ in range(PIECE // SECTOR):
                self._write(end, zeros)
                end += SECTOR
            yield 0
        self._file.flush()
        self.allocated = end

    def append(self, sectors: bytearray) -> None:
        self._write(self.written, sectors)
        self.written += len(sectors)

    def close(self) -> None:
        """A file left open would fail again when it is collected, and MicroPython would print that.

        Printing can hang the board (see `usb`), so on a failed card the file is closed into thin air.
        """
        for _ in range(2):
            self._device.ignoring = self._device.failed
            try:
                self._file.close()
            except OSError:
                pass
            self._device.ignoring = False

    def _write(self, offset: int, data: "bytes | bytearray") -> None:
        """The driver allocates nothing for one sector, so no MemoryError leaves FAT's work half done."""
        self._file.seek(offset)
        view = memoryview(data)
        for at in range(0, len(data), SECTOR):
            self._file.write(view[at : at + SECTOR])
