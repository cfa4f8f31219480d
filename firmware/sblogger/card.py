"""The SD card as a FAT volume, and a log file on it that a power cut cannot harm."""

import os

import vfs

from sblogger.drivers.sdcard import SDCard
from sbshared import dates
from sbshared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from sblogger.hardware import Hardware
    from sblogger.scheduler import Task

FOLDER = "/sd/log"
PIECE = const(2048)  # four sectors: what is written between two looks at the schedule

_ENOSPC = const(28)
_RESERVE = const(65536)  # for the directory to grow, and for rounding to clusters


def free_bytes(path: str) -> int:
    status = os.statvfs(path)
    return status[0] * status[3]


def make_folder(path: str) -> None:
    try:
        os.stat(path)
    except OSError:
        os.mkdir(path)


def is_full(error: OSError) -> bool:
    return error.args[0] == _ENOSPC


class Card:
    """A card that cannot be mounted is never formatted: it may hold someone's data."""

    def __init__(self, hardware: "Hardware", feed_watchdog: "Callable[[], None]") -> None:
        self._spi, (self._select,) = hardware.spi("card_spi", 0)
        self._feed_watchdog = feed_watchdog
        self.mounted = False

    def mount(self) -> None:
        self.unmount()
        device = SDCard(self._spi, self._select, self._feed_watchdog)
        try:
            vfs.mount(vfs.VfsFat(device), "/sd")  # type: ignore[abstract, arg-type]
        except OSError:
            raise OSError("SD card is not formatted as FAT32")
        self.mounted = True
        make_folder(FOLDER)

    def unmount(self) -> None:
        self.mounted = False
        try:
            vfs.umount("/sd")
        except OSError:
            pass

    def new_path(self, day: int) -> str:
        """A name that is not in use, so that no file is ever opened for writing twice."""
        stem = "%04d%02d%02d-" % dates.calendar_date(day)
        highest = 0
        for entry in os.ilistdir(FOLDER):
            number = entry[0][len(stem) : -4]
            if entry[0].startswith(stem) and number.isdigit():
                highest = max(highest, int(number))
        return "%s/%s%03d.sbl" % (FOLDER, stem, highest + 1)

    def require(self, size: int) -> None:
        if free_bytes(FOLDER) < size + _RESERVE:
            raise OSError(_ENOSPC)

    def delete_oldest(self, spared: "str | None") -> "str | None":
        oldest = None
        for entry in os.ilistdir(FOLDER):
            path = FOLDER + "/" + entry[0]
            if path.endswith(".sbl") and path != spared and (oldest is None or path < oldest):
                oldest = path
        if oldest:
            os.remove(oldest)
        return oldest


class CardFile:
    """Space is allocated and zeroed ahead, and then filled a whole sector at a time.

    So storing a record touches neither FAT's metadata nor any sector that already holds one.
    """

    def __init__(self, path: str, day: int) -> None:
        self.path = path
        self.day = day
        self.written = 0
        self.allocated = 0
        self._file = open(path, "wb")

    def begin(self, header_path: str) -> "Task":
        with open(header_path, "rb") as header:
            while True:
                piece = header.read(PIECE)
                if not piece:
                    break
                self._file.write(piece)
                self.allocated += len(piece)
                yield 0
        self._file.flush()
        self.written = self.allocated

    def grow(self, size: int) -> "Task":
        zeros = bytes(PIECE)
        self._file.seek(self.allocated)
        for _ in range(0, size, PIECE):
            self._file.write(zeros)
            self.allocated += PIECE
            yield 0
        self._file.flush()
        self._file.seek(self.written)

    def append(self, sectors: bytearray) -> None:
        self._file.write(sectors)
        self.written += len(sectors)

    def close(self) -> None:
        try:
            self._file.close()
        except OSError:
            pass
