"""What is alive in the emulated Pico's heap at any moment, found without running anything on it."""

import numpy as np

_RAM = 0x20000000
_BLOCK = 16
_TAIL = 2


class HeapWatch:
    """Marks the heap as MicroPython's collector would, every `every_us`. `peak` is the most that it found."""

    def __init__(self, pico, every_us=40000):
        self.peak = 0
        self._pico = pico
        self._every_us = every_us
        self._due_us = 0
        pico.run_until(lambda: pico.connected)
        # The collector's state: its table of blocks and that table's size, a second table, and the pool.
        words = self._words().astype(np.int64)
        size, start, end = words[1:-3], words[3:-1], words[4:]
        (at,) = np.flatnonzero((start > _RAM) & (size > 1000) & (end - start == 4 * _BLOCK * size))
        self._table, self._start, self._end = (int(words[at + n]) - _RAM for n in (0, 3, 4))
        self.size = self._end - self._start
        before = pico.on_slice
        pico.on_slice = lambda: (before(), self._sample())

    def alive(self):
        words, blocks = self._words(), self.size // _BLOCK
        table = words.view(np.uint8)[self._table : self._table + blocks // 4]
        kinds = (table[:, None] >> np.array([0, 2, 4, 6]) & 3).ravel()
        owners = np.maximum.accumulate(np.where(kinds == _TAIL, 0, np.arange(blocks)))
        heap = words[self._start // 4 : self._end // 4].reshape(blocks, -1)
        stack = words[(self._pico.mcu.core.sp - _RAM) // 4 :]
        pointers = np.concatenate([words[: self._table // 4], stack, list(self._pico.mcu.core.registers)])
        marked = np.zeros(blocks, bool)
        while len(pointers):
            offsets = pointers.astype(np.int64) - _RAM - self._start
            found = offsets[(offsets >= 0) & (offsets < self.size) & (offsets % _BLOCK == 0)] // _BLOCK
            new = np.zeros(blocks, bool)
            new[found[kinds[found] % 2 == 1]] = True
            new &= ~marked
            marked |= new
            pointers = heap[new[owners]].ravel()
        return _BLOCK * int(marked[owners].sum())

    def _words(self):
        return np.frombuffer(bytes(self._pico.mcu.sram), "<u4")

    def _sample(self):
        if self._pico.us >= self._due_us:
            self._due_us = self._pico.us + self._every_us
            self.peak = max(self.peak, self.alive())
