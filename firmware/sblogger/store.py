"""Gets every frame onto the card, or into internal flash until there is a card to move it to."""

import os
import time

from sblogger import card
from sbshared import dates, logformat
from sbshared.native import Callable, Task, const, rare

FLASH_FOLDER = "/log"

_BATCH_S = const(40)  # with the scan in progress, a power cut costs at most 60 s
_RETRY_MS = const(60000)
_QUICK_RETRIES = const(3)  # each further failure doubles the wait before the card is tried again
_MAX_FAILURES = const(8)
_RECOVERED_MS = const(1800000)  # a card that has worked for so long has its failures forgotten
_FLASH_RESERVE = const(400 * 1024)  # with a header's size, room to flash another firmware
_MAX_QUEUED = const(24)  # scans, and as many events
_MAX_SCAN_BYTES = const(8192)
_MAX_EVENT_BYTES = const(3072)
_SHORTAGES_TO_FLASH = const(3)  # MemoryErrors with no write to the card between
_SHORTAGES_TO_RESTART = const(6)
_CLOSE_TRIES = const(5)
_MISMATCH = "a copy does not read back"


def _advance(steps: Task) -> "Task | None":
    """Take one step. Returns None if there was none left."""
    for _ in steps:
        return steps
    return None


class Store:
    """`add` only queues. The writing is done by `work`, a short step at a time, in the schedule's gaps.

    A frame leaves the queue only when it is stored, or when the queue overflows.
    """

    def __init__(
        self, config: dict, sd_card: card.Card, header_path: str, report: "Callable[[str], None]"
    ) -> None:
        self.card = sd_card
        self.header_path = header_path
        self.flags = 0
        self.dropped = 0
        self.paused = False
        self._report = report
        self._extent = config["extent_bytes"]
        self._delete_oldest = config["delete_oldest"]
        self._header_size = os.stat(header_path)[6]
        self._queue: list = []  # each is (day, frame)
        self._queued_s = 0
        self._urgent = False  # there is something to store in the first long gap
        self._scans_since_long_gap = 0
        self._tried_at = time.ticks_ms()
        self._wait_ms = 0
        self._failures = self._shortages = 0
        self._card_ready = False
        self._storing: Task | None = None
        self._job: Task | None = None  # mounting or moving, which can wait
        self._interrupted = False
        self._backlog = True
        self._unmoved: list[str] = []  # passed over until the next new file
        card.make_folder(os, FLASH_FOLDER)

    def add(self, day: int, frame: bytearray, covers_s: int = 0) -> None:
        """Scans and events have a share of the queue each. The oldest scan gives way, or the newest event."""
        queue = self._queue
        queue.append((day, frame))
        count = size = oldest = 0
        for index in range(len(queue) - 1, -1, -1):
            if queue[index][1][2] == frame[2]:
                count += 1
                size += len(queue[index][1])
                oldest = index
        is_scan = frame[2] == logformat.SCAN
        if count > _MAX_QUEUED or size > (_MAX_SCAN_BYTES if is_scan else _MAX_EVENT_BYTES):
            queue.pop(oldest if is_scan else -1)
            self.dropped += 1
        self._queued_s += covers_s
        if is_scan:
            self._scans_since_long_gap += 1
        else:
            self._urgent = True

    def work(self, long_gap: bool = True) -> bool:
        """Returns whether there is more to do. Outside a `long_gap`, it only stores a due batch of scans.

        If a whole cycle has had no long gap, the rest is done anyway: a late scan is the lesser harm.
        """
        if long_gap:
            self._scans_since_long_gap = 0
        try:
            try:
                return self._step(long_gap or self._scans_since_long_gap > 1)
            except OSError as error:
                self.card_failed(error)
                return True
        except MemoryError:
            self._interrupted = True
            self._shortages += 1
            if self._shortages == _SHORTAGES_TO_FLASH:
                self.card_failed(OSError("out of memory"))
            elif self._shortages == _SHORTAGES_TO_RESTART:
                raise  # only a restart mends a fragmented heap
            return False

    def close(self) -> None:
        """Write out everything that is queued."""
        self.paused = self._interrupted = True
        for _ in range(_CLOSE_TRIES):
            while self.work():
                pass
            if not (self._queue or self._interrupted):
                break
            self._urgent = True
            self._wait_ms = 0  # flash may be full, and the card back
        self.card.close_file()
        self.card.unmount()

    def card_failed(self, error: OSError) -> None:
        flag = logformat.CARD_FULL if error.args[0] == card.ENOSPC else logformat.CARD_FAULT
        is_new = not self.flags & flag
        self.flags = self.flags & logformat.LOG_FULL | flag
        self._tried_at = time.ticks_ms()
        self._wait_ms = _RETRY_MS
        if is_new or (self._card_ready and self.card.unfinished):  # it took a write, and then failed
            self._failures = min(self._failures + 1, _MAX_FAILURES)
            self._wait_ms <<= max(self._failures - _QUICK_RETRIES, 0)
        self._card_ready = False
        self.card.close_file()
        self._abandon()
        if flag == logformat.CARD_FAULT:
            self.card.unmount()
        if is_new:
            self._report("card: %s; logging to internal flash" % ("full" if self.card.mounted else error))

    def _step(self, long_gap: bool) -> bool:
        if self._interrupted:
            self._abandon()
            self._urgent = True
            self._interrupted = False
        due = self._queued_s >= _BATCH_S or (long_gap and self._urgent)
        untried = not self._card_ready and not self.flags
        if not (long_gap or due):
            return False
        if self._storing or (due and not untried):
            self._storing = _advance(self._storing or self._drain())
            return True
        if not self._job:
            if self._card_ready:
                if self.paused or not self._backlog:
                    return False
                self._job = self._move_from_flash()
            else:
                wait_ms = min(self._wait_ms, _RETRY_MS) if self.flags & logformat.LOG_FULL else self._wait_ms
                if 0 <= time.ticks_diff(time.ticks_ms(), self._tried_at) < wait_ms:
                    return False
                self._job = self._mount()
        self._job = _advance(self._job)
        return True

    def _abandon(self) -> None:
        """Drop the work in hand. Its records are still in the queue or in flash."""
        if self._storing:
            self._storing.close()
        if self._job:
            self._job.close()
        self._storing = self._job = None
        self.card.discard()

    @rare
    def _mount(self) -> Task:
        yield from self.card.mount()
        if not (self._delete_oldest or self.card.has_room(self._header_size + self._extent)):
            raise OSError(card.ENOSPC)
        yield from self.card.survey()
        self._tried_at = time.ticks_ms()
        self._card_ready = True
        if self.flags & logformat.LOG_FULL:
            self._urgent = True

    def _card_worked(self) -> None:
        self._shortages = 0
        if time.ticks_diff(time.ticks_ms(), self._tried_at) > _RECOVERED_MS:
            self._failures = 0
        if self.flags:
            self.flags = 0
            self._report("card: in use again")

    def _drain(self) -> Task:
        while self._queue:
            date = "%04d%02d%02d" % dates.calendar_date(self._queue[0][0])
            if self._card_ready:
                try:
                    yield from self._store_on_card(date)
                except OSError as error:
                    if error.args[0] != card.ENOSPC:
                        raise
                    yield from self._free_space()  # FAT32's count of free space is too high after some cuts
                    self._interrupted = True
            else:
                try:
                    yield from self._store_in_flash(date)
                except OSError:
                    self.flags |= logformat.LOG_FULL
                    break
            yield 0
        self._queued_s = 0
        self._urgent = False
        if self.dropped and not self._queue:
            self._report("log: %d records were lost for lack of space" % self.dropped)
            self.dropped = 0
        if self.paused and not self._queue:
            self.card.close_file()

    def _batch(self) -> "tuple[int, bytearray]":
        """The frames at the head of the queue that share a day: their number and their bytes."""
        data = bytearray()
        count = 0
        for day, frame in self._queue:
            if day != self._queue[0][0] or len(data) >= card.PIECE:
                break
            data.extend(frame)
            count += 1
        return count, data

    def _dequeue(self, count: int) -> None:
        """Allocates nothing, as a slice would: a MemoryError here would have the frames stored twice."""
        for _ in range(count):
            self._queue.pop(0)

    def _store_on_card(self, date: str) -> Task:
        """Make a file, or grow it, or store a batch in it. The queue may change at any yield."""
        file = self.card.file
        if not (file and file.name.startswith(date)):
            self.card.close_file()
            yield from self._make_room(self._header_size + self._extent)
            file = yield from self.card.create(date, self.header_path)
            yield from file.grow(self._extent)
            self.card.unfinished.remove(file)
            self.card.file = file
            self._backlog = True
            self._unmoved.clear()
            return
        count, data = self._batch()
        data.extend(bytes(-len(data) % logformat.SECTOR))
        if file.written + len(data) > file.allocated:
            del data
            yield from self._make_room(self._extent)
            yield from file.grow(self._extent)
            return
        file.append(data)
        self._dequeue(count)
        self._card_worked()

    def _make_room(self, size: int) -> Task:
        while not self.card.has_room(size):
            yield from self._free_space()
            yield 0

    def _free_space(self) -> Task:
        if not self._delete_oldest:
            raise OSError(card.ENOSPC)
        deleted = yield from self.card.delete_oldest()
        if deleted:
            self._report("card: deleted %s to make room" % deleted)

    def _store_in_flash(self, date: str) -> Task:
        """Make a file, or store a batch in it. littlefs keeps a file as it was until it is closed."""
        if card.free_bytes(FLASH_FOLDER) < _FLASH_RESERVE + self._header_size:
            raise OSError(card.ENOSPC)
        self._backlog = True
        path = "%s/%s-%s.sbl" % (FLASH_FOLDER, date, self.card.tag)  # one tag, one header
        with open(path, "ab") as file:
            size = file.seek(0, 2)
            if size < self._header_size:
                with open(self.header_path, "rb") as header:
                    header.seek(size)
                    while piece := header.read(card.PIECE):
                        file.write(piece)
                        yield 0
                return
            count, data = self._batch()
            file.write(data)
        self._dequeue(count)
        self.flags &= ~logformat.LOG_FULL

    @rare
    def _move_from_flash(self) -> Task:
        """One file, whichever firmware wrote it. One that cannot be moved does not hold up the others."""
        names = [
            entry[0]
            for entry in os.ilistdir(FLASH_FOLDER)
            if card.is_log(entry) and entry[0][:8].isdigit() and entry[0] not in self._unmoved
        ]
        if not names:
            self._backlog = False
            return
        name = min(names)
        try:
            yield from self._move(name)
        except OSError as error:
            if self.card.device.failed or error.args[0] == _MISMATCH:
                raise
            self._unmoved.append(name)
            self._interrupted = True
            cause = "no room" if error.args[0] == card.ENOSPC else error
            self._report("card: cannot move %s from internal flash: %s" % (name, cause))

    @rare
    def _move(self, name: str) -> Task:
        source = FLASH_FOLDER + "/" + name
        size = os.stat(source)[6]
        if not size:
            os.remove(source)
            return
        yield from self._make_room(size)
        copy = yield from self.card.create(name[:8], source)
        copy.close()
        with open(source, "rb") as original, self.card.open(copy.name) as written:
            for _ in range(0, size, card.PIECE):
                if original.read(card.PIECE) != written.read(card.PIECE):
                    raise OSError(_MISMATCH)
                yield 0
        self.card.unfinished.remove(copy)
        try:
            os.remove(source)
        except MemoryError:
            self.card.unfinished.append(copy)
            raise
        self._card_worked()
        self._report("card: moved %s from internal flash to /sd%s" % (name, self.card.path(copy.name)))
