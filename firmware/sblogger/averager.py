"""Reading ADS1115 inputs as means over whole cycles of the mains."""

import time
from array import array

from sblogger.hardware import Hardware
from sbshared.fixed import MISSING


class Averager:
    """The inputs of a chip take turns, and the chips convert side by side.

    Each input is converted once in every 100/7 ms. Seven such conversions span five cycles of 50 Hz and six
    of 60 Hz, so their mean is free of both up to the sixth harmonic. The controller's crystal times them,
    since a chip's own oscillator may be 10 % out. One more conversion comes first. It meets the same hum as
    the last, so the two differ only by noise.
    """

    def __init__(self, hardware: Hardware, config: dict) -> None:
        self._turn_ns: int = config["turn_ns"]
        self._rate: int = config["rate_code"]
        self._conversions: int = config["conversions"]
        inputs = [
            (hardware.ads1115(address), [0] * (self._conversions + 1), ceiling)
            for address, ceiling in config["inputs"]
        ]
        self._inputs = inputs
        # In each turn a chip gives up the code of the input `before`, and starts on the next.
        self._turns = [
            [inputs[before][:2] + (pin, range_code) for before, pin, range_code in turn]
            for turn in config["turns"]
        ]

    def read(self, counts: "array[int]", at: int, scatter: "array[int]") -> "OSError | None":
        """Blocks for 118 to 129 ms. Adds to `scatter` how far each input's first and last conversions differ.

        A failed chip's inputs are MISSING and its error is returned, so that the other chips still count.
        """
        failures = self._convert()
        conversions = self._conversions
        for index, (chip, codes, ceiling) in enumerate(self._inputs):
            if chip in failures:
                counts[at + index] = MISSING
                continue
            scatter[index] += abs(codes[0] - codes[-1])
            codes[0] = 0
            if max(codes) >= ceiling:  # the mean of clipped conversions would pass for a sound reading
                counts[at + index] = max(codes)
            elif min(codes) <= -ceiling:
                counts[at + index] = -ceiling
            else:
                counts[at + index] = (sum(codes) + conversions // 2) // conversions
        return failures.popitem()[1] if failures else None

    def _convert(self) -> dict:
        """Fills each input's codes, and returns the errors by chip.

        The result of the very first conversion is overwritten. It makes the first turn that counts take as
        long as the later ones, so that all conversions are evenly spaced.
        """
        failures: dict = {}
        turns = self._turns
        size = len(turns)
        rate = self._rate
        end = size * (self._conversions + 1)
        began_us = time.ticks_us()
        for number in range(-1, end + 1):
            for chip, codes, pin, range_code in turns[max(number, 0) % size]:
                if chip not in failures:
                    try:
                        if number >= 0:
                            codes[(number - 1) // size] = chip.result()
                        if number < end:
                            chip.start(pin, range_code, rate)
                    except OSError as error:
                        failures[chip] = error
            if number < end:
                due_us = time.ticks_add(began_us, (number + 2) * self._turn_ns // 1000)
                time.sleep_us(max(time.ticks_diff(due_us, time.ticks_us()), 0))
        return failures
