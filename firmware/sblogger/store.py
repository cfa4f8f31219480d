"""Gets every frame onto the card, or into internal flash until there is a card to move it to."""

import os
import time
from binascii import crc32

from sblogger import card
from sbshared import dates, logformat
from sbshared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator

    from sblogger.scheduler import Task

FLASH_FOLDER = "/log"

_BATCH_S = const(40)  # with the scan in progress, a power cut costs at most 60 s
_RETRY_MS = const(60000)
_FLASH_RESERVE = const(400 * 1024)  # with a header's size, room to flash another firmware
_MAX_QUEUED = const(24)


class Store:
    """`add` only queues. The writing is done by `work`, a short step at a time, in the schedule's gaps."""

    def __init__(
        self, config: dict, socket: card.Card, header_path: str, report: "Callable[[str], None]"
    ) -> None:
        self.card = socket
        self.header_path = header_path
        self.file: card.CardFile | None = None
        self.flags = 0
        self.dropped = 0
        self.paused = False
        self._report = report
        self._extent = config["extent_bytes"]
        self._delete_oldest = config["delete_oldest"]
        self._station_id = config["station_id"]
        self._header_size = os.stat(header_path)[6]
        self._queue: list = []  # each is (day, frame)
        self._queued_s = 0
        self._tried_at = time.ticks_add(time.ticks_ms(), -_RETRY_MS)
        self._card_ready = False
        self._steps: Task | None = None
        card.make_folder(FLASH_FOLDER)
        self._backlog = bool(os.listdir(FLASH_FOLDER))

    def add(self, day: int, frame: bytearray, covers_s: int = _BATCH_S) -> None:
        if len(self._queue) < _MAX_QUEUED:
            self._queue.append((day, frame))
            self._queued_s += covers_s
        else:
            self.dropped += 1

    def work(self) -> bool:
        """Returns whether there is more to do."""
        if self._steps is None:
            if not (self._queued_s >= _BATCH_S or self._retry_due() or self._move_due()):
                return False
            self._steps = self._round()
        try:
            next(self._steps)
        except StopIteration:
            self._steps = None
        return True

    def close(self) -> None:
        """Write out everything that is queued."""
        self.paused = True
        self._queued_s = _BATCH_S
        while self.work():
            pass
        self._close_file()
        self.card.unmount()

    def _retry_due(self) -> bool:
        return not self._card_ready and time.ticks_diff(time.ticks_ms(), self._tried_at) >= _RETRY_MS

    def _move_due(self) -> bool:
        return self._card_ready and self._backlog and not self.paused

    def _round(self) -> "Task":
        try:
            if self._retry_due():
                self._tried_at = time.ticks_ms()
                self.card.mount()
                yield 0
                if not self._delete_oldest:
                    self.card.require(self._header_size + self._extent)
                self._card_ready = True
                self._set_card_flag(0, "card: in use again")
            if self._card_ready:
                yield from self._drain_to_card()
            if self._move_due():
                yield from self._move_from_flash()
        except OSError as error:
            self._card_failed(error)
        if not self._card_ready and self._queued_s >= _BATCH_S:
            yield from self._drain_to_flash()
        if self.paused:
            self._close_file()

    def _card_failed(self, error: OSError) -> None:
        self._card_ready = False
        self._tried_at = time.ticks_ms()
        self._close_file()
        if card.is_full(error):
            self._set_card_flag(logformat.CARD_FULL, "card: full; logging to internal flash")
        else:
            self.card.unmount()
            self._set_card_flag(logformat.CARD_FAULT, "card: %s; logging to internal flash" % error)

    def _set_card_flag(self, flag: int, message: str) -> None:
        if self.flags & (logformat.CARD_FAULT | logformat.CARD_FULL) != flag:
            self.flags = self.flags & logformat.LOG_FULL | flag
            self._report(message)

    def _close_file(self) -> None:
        if self.file:
            self.file.close()
            self.file = None

    def _batch(self) -> "tuple[int, int, bytearray]":
        """The frames at the head of the queue that share a day: that day, their number and their bytes."""
        day = self._queue[0][0]
        data = bytearray()
        count = 0
        while count < len(self._queue) and self._queue[count][0] == day and len(data) < card.PIECE:
            data.extend(self._queue[count][1])
            count += 1
        return day, count, data

    def _stored(self, count: int) -> None:
        del self._queue[:count]
        self.flags &= ~logformat.LOG_FULL
        if self.dropped:
            dropped = self.dropped
            self.dropped = 0
            self._report("log: %d records were lost for lack of space" % dropped)

    def _drain_to_card(self) -> "Task":
        while self._queue:
            day, count, data = self._batch()
            data.extend(bytes(-len(data) % logformat.SECTOR))
            if not self.file or self.file.day != day:
                self._close_file()
                self._make_room(self._header_size + self._extent)
                self.file = card.CardFile(self.card.new_path(day), day)
                yield from self.file.begin(self.header_path)
            while self.file.written + len(data) > self.file.allocated:
                self._make_room(self._extent)
                yield from self.file.grow(self._extent)
            self.file.append(data)
            self._stored(count)
            yield 0
        self._queued_s = 0

    def _make_room(self, size: int) -> None:
        while True:
            try:
                return self.card.require(size)
            except OSError as error:
                if not (self._delete_oldest and card.is_full(error)):
                    raise
                deleted = self.card.delete_oldest(self.file.path if self.file else None)
                if not deleted:
                    raise
                self._report("card: deleted %s to make room" % deleted)

    def _drain_to_flash(self) -> "Task":
        """littlefs keeps a file as it was until it is closed, so here a plain append is safe."""
        while self._queue:
            day, count, data = self._batch()
            path = "%s/%04d%02d%02d-%08x.sbl" % (
                (FLASH_FOLDER,) + dates.calendar_date(day) + (self._station_id,)
            )
            try:
                if card.free_bytes(FLASH_FOLDER) < _FLASH_RESERVE + self._header_size:
                    raise OSError("flash is full")
                self._backlog = True
                if _size(path) < self._header_size:
                    yield from _copy(self.header_path, path)
                with open(path, "ab") as file:
                    file.write(data)
                self._stored(count)
            except OSError:
                del self._queue[:count]
                self.dropped += count
                self.flags |= logformat.LOG_FULL
            yield 0
        self._queued_s = 0

    def _move_from_flash(self) -> "Task":
        """One file. It is deleted only when its copy has been read back."""
        names = os.listdir(FLASH_FOLDER)
        self._backlog = bool(names)
        if not names:
            return
        name = min(names)
        source = FLASH_FOLDER + "/" + name
        if not (name[:8].isdigit() and name.endswith(".sbl")):
            self._backlog = False  # somebody else's file
            return
        if _size(source) > self._header_size:
            self._make_room(_size(source))
            target = self.card.new_path(dates.day_number(int(name[:4]), int(name[4:6]), int(name[6:8])))
            copied = yield from self._between_scans(_copy(source, target))
            if copied != (yield from self._between_scans(_copy(target, None))):
                raise OSError("a copy does not read back")
            self._report("card: moved %s from internal flash to %s" % (name, target))
        os.remove(source)

    def _between_scans(self, steps: "Generator[int, None, int]") -> "Generator[int, None, int]":
        """Run a long job without holding up new records."""
        try:
            while True:
                try:
                    next(steps)
                except StopIteration as end:
                    return end.value
                yield 0
                if self._queued_s >= _BATCH_S:
                    yield from self._drain_to_card()
        finally:
            steps.close()


def _size(path: str) -> int:
    try:
        return os.stat(path)[6]
    except OSError:
        return 0


def _copy(source_path: str, target_path: "str | None") -> "Generator[int, None, int]":
    """Returns the CRC-32 of what was read. With no target it only reads."""
    crc = 0
    target = open(target_path, "wb") if target_path else None
    try:
        with open(source_path, "rb") as source:
            while True:
                piece = source.read(card.PIECE)
                if not piece:
                    return crc
                crc = crc32(piece, crc)
                if target:
                    target.write(piece)
                yield 0
    finally:
        if target:
            target.close()
