"""Capping tests (Haeffelin et al. 2001): what a capped pyranometer reads is its true offset."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shadowband.errors import ShadowbandError

LOG_INTERVAL_S = 10


@dataclass(frozen=True)
class Capping:
    """Offsets in W/m² around the second at which the cap went on."""

    second: float
    true_offset: float
    estimate: float


@dataclass(frozen=True)
class Record:
    """Rows in time order: the uncorrected reading, and the offset that a correction expects in it."""

    seconds: np.ndarray
    reading: np.ndarray
    estimate: np.ndarray

    def rows(self, first: float, last: float) -> slice:
        return slice(np.searchsorted(self.seconds, first), np.searchsorted(self.seconds, last, "right"))

    def test(self, second: float, before: slice, after: slice) -> Capping | None:
        if not len(self.estimate[before]) or not len(self.reading[after]):
            return None
        return Capping(second, float(self.reading[after].mean()), float(self.estimate[before].mean()))


def marked_cappings(record: Record, capped: np.ndarray, warnings: list[str]) -> list[Capping]:
    """Compare the mean reading 10 to 20 s after each capping with the mean estimate in the 10 s before it."""
    tests = []
    for row in np.flatnonzero(capped[1:] & ~capped[:-1]) + 1:
        start = float(record.seconds[row])
        before, after = slice(record.rows(start - 10, start).start, row), record.rows(start + 10, start + 20)
        held = (
            record.seconds[-1] >= start + 20 and capped[row : after.stop].all() and not capped[before].any()
        )
        tests.append(record.test(start, before, after) if held else None)
    needs = "rows in the 10 s before `capped` turns from 0 to 1, and the cap on for 20 s after"
    return _complete(tests, needs, warnings)


def timed_cappings(record: Record, starts: Sequence[float], warnings: list[str]) -> list[Capping]:
    """From 10 s means stamped at their start: the last before each capping, and the first from 10 s after."""
    tests = [record.test(t, record.rows(t - 19.5, t - 10), record.rows(t + 10, t + 19.5)) for t in starts]
    return _complete(tests, "records from 20 s before its time, in UTC, to 30 s after", warnings)


def _complete(tests: list[Capping | None], needs: str, warnings: list[str]) -> list[Capping]:
    found = [test for test in tests if test]
    if not found:
        raise ShadowbandError(f"There is no complete capping test. One needs {needs}.")
    if len(found) < len(tests):
        warnings.append(
            f"{len(tests) - len(found)} of {len(tests)} cappings were left out. Each needs {needs}."
        )
    return found
