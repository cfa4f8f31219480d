"""Comparing what the board stored with the float recomputation."""

from dataclasses import dataclass, field

import numpy as np

from shadowband.logs.recompute import recompute
from shadowband.record.description import Field
from shadowband.record.scans import Scans

MAX_ZENITH = 80.0  # for the band's results: beyond it, rounding in the sun's position dominates
_EDGE_SHARE = 0.002  # of scans, in which a flag's threshold may fall between the two results


@dataclass
class Agreement:
    """`worst` is the largest difference as a share of what is allowed, and `largest` that difference."""

    compared: int = 0
    failed: int = 0
    worst: float = 0.0
    largest: float = 0.0


@dataclass
class Crosscheck:
    scans: int = 0
    fields: dict[str, Agreement] = field(default_factory=dict)
    flags: dict[str, int] = field(default_factory=dict)  # scans in which each differs

    def add(self, stored: Scans) -> None:
        fresh = recompute(stored)
        self.scans += len(stored)
        on_edge = np.zeros(len(stored), bool)
        exact = _verdicts(fresh)
        for name, raised in _verdicts(stored).items():
            differs = raised != exact[name]
            on_edge |= differs
            if differs.any():
                self.flags[name] = self.flags.get(name, 0) + int(differs.sum())
        for column in stored.description.fields:
            if column.role == "result":
                self._compare(column, stored, fresh, ~on_edge)

    @property
    def compared(self) -> int:
        return sum(agreement.compared for agreement in self.fields.values())

    @property
    def failed(self) -> int:
        return sum(agreement.failed for agreement in self.fields.values())

    @property
    def worst(self) -> tuple[str, Agreement]:
        return max(self.fields.items(), key=lambda item: item[1].worst)

    @property
    def failed_flags(self) -> list[str]:
        return [name for name, count in self.flags.items() if count > 1 + _EDGE_SHARE * self.scans]

    @property
    def passed(self) -> bool:
        return self.compared > 0 and not self.failed and not self.failed_flags

    def summary(self) -> str:
        if not self.compared:
            differing = (
                f"FAILED: flags differ from the float reference in every scan: {', '.join(self.flags)}"
            )
            return differing if self.failed_flags else "no values to compare"
        name, agreement = self.worst
        if self.passed:
            return (
                f"all {self.compared:,} values agree with the float reference; "
                f"the worst, in {name}, uses {100 * agreement.worst:.0f} % of its tolerance"
            )
        flags = f"; flags that differ: {', '.join(self.failed_flags)}" if self.failed_flags else ""
        return f"FAILED: {self.failed:,} of {self.compared:,} values differ from the float reference{flags}"

    def _compare(self, column: Field, stored: Scans, fresh: Scans, rows: np.ndarray) -> None:
        zenith = fresh.values["zenith"]
        if column.instrument in ("band", "broadband"):
            rows = rows & ((zenith <= MAX_ZENITH) | (zenith > 90.01))
        board, exact = stored.values[column.name], fresh.values[column.name]
        rows = rows & ~(np.isnan(board) & np.isnan(exact))
        difference = abs(board - exact)[rows]
        if column.unit == "degree":
            difference = np.minimum(difference, abs(360 - difference))
        if column.name == "azimuth":
            difference *= np.sin(np.radians(zenith[rows]))  # as an angle on the sky
        allowed = np.maximum(max(column.tolerance, column.scale), column.relative * abs(exact[rows]))
        share = difference / allowed
        agreement = self.fields.setdefault(column.name, Agreement())
        agreement.compared += len(share)
        agreement.failed += int((~(share <= 1)).sum())
        if np.isfinite(share).any() and np.nanmax(share) > agreement.worst:
            agreement.worst = float(np.nanmax(share))
            agreement.largest = float(difference[np.nanargmax(share)])


def _verdicts(scans: Scans) -> dict[str, np.ndarray]:
    """What rests on a threshold: the flags, and whether a duration such as sunshine was counted."""
    durations = [f.name for f in scans.description.fields if f.is_duration]
    return scans.flags | {name: scans.values[name] > 0 for name in durations}
