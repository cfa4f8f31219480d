"""Comparing what the board stored with the float recomputation."""

from dataclasses import dataclass, field

import numpy as np

from shadowband.instruments.band import optics
from shadowband.instruments.band.instrument import ShadowBand
from shadowband.logs.recompute import logged_station, recompute
from shadowband.record.description import Field
from shadowband.record.scans import Scans
from shadowband.reference import neighbours

MAX_ZENITH = 80.0  # for the band's results: beyond it, rounding in the sun's position dominates
_EDGE_SHARE = 0.002  # of scans, in which a flag's threshold may fall between the two results
_REACH = neighbours.SCANS + 2  # a result rests on those before it, and the first of them on a cloud triplet
_GHI_SLACK = 50  # times its tolerance: leaning on other scans moves GHI by no more than the noise
_OF_BAND = ("band", "broadband")


@dataclass
class Agreement:
    """`worst` is the largest difference as a share of what is allowed, and `largest` that difference."""

    compared: int = 0
    failed: int = 0
    worst: float = 0.0
    largest: float = 0.0


@dataclass
class Crosscheck:
    """Takes runs of scans in order of time, of any length.

    `excused` counts the scans that differ because the board leant on scans that are not here, or had just
    restarted and forgotten those that are.
    """

    scans: int = 0
    fields: dict[str, Agreement] = field(default_factory=dict)
    flags: dict[str, int] = field(default_factory=dict)  # scans in which each differs
    excused: int = 0
    _earlier: Scans | None = None

    def add(self, stored: Scans) -> None:
        self.scans += len(stored)
        if len(stored) and _leans(stored):
            joined, new = _joined(self._earlier, stored), slice(-len(stored), None)
            self._earlier = joined.select(np.arange(len(joined))[-_REACH:])
            fresh = recompute(joined)
            fresh, excused = fresh.select(new), _excused(joined, fresh)[new]
        else:
            fresh, excused = recompute(stored), np.zeros(len(stored), bool)
        self.excused += int(excused.sum())
        on_edge = np.zeros(len(stored), bool)
        for name, differs in _differing(stored, fresh).items():
            on_edge |= differs
            if count := int((differs & ~excused).sum()):
                self.flags[name] = self.flags.get(name, 0) + count
        for column in stored.description.fields:
            if column.role == "result":
                self._compare(column, stored, fresh, ~on_edge, excused)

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
            excused = f"; the band's split was left out in {self.excused:,} scans after a start or a gap"
            return (
                f"all {self.compared:,} values agree with the float reference; "
                f"the worst, in {name}, uses {100 * agreement.worst:.0f} % of its tolerance"
            ) + excused * bool(self.excused)
        flags = f"; flags that differ: {', '.join(self.failed_flags)}" if self.failed_flags else ""
        return f"FAILED: {self.failed:,} of {self.compared:,} values differ from the float reference{flags}"

    def _compare(
        self, column: Field, stored: Scans, fresh: Scans, rows: np.ndarray, excused: np.ndarray
    ) -> None:
        comparable, difference, share = _differences(column, stored, fresh)
        if column.instrument in _OF_BAND and column.quantity == "ghi":
            share = np.where(excused, share / _GHI_SLACK, share)
        elif column.instrument in _OF_BAND:
            rows = rows & ~excused
        difference, share = difference[rows & comparable], share[rows & comparable]
        agreement = self.fields.setdefault(column.name, Agreement())
        agreement.compared += len(share)
        agreement.failed += int((~(share <= 1)).sum())
        if np.isfinite(share).any() and np.nanmax(share) > agreement.worst:
            agreement.worst = float(np.nanmax(share))
            agreement.largest = float(difference[np.nanargmax(share)])


def _differences(column: Field, stored: Scans, fresh: Scans) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By scan: whether the field is compared, its difference, and that as a share of what is allowed."""
    zenith = fresh.values["zenith"]
    board, exact = stored.values[column.name], fresh.values[column.name]
    rows = ~(np.isnan(board) & np.isnan(exact))
    if column.instrument in _OF_BAND:
        rows &= (zenith <= MAX_ZENITH) | (zenith > 90.01)
    difference = abs(board - exact)
    if column.unit == "degree":
        difference = np.minimum(difference, abs(360 - difference))
    if column.name == "azimuth":
        difference *= np.sin(np.radians(zenith))  # as an angle on the sky
    allowed = np.maximum(max(column.tolerance, column.scale), column.relative * abs(exact))
    return rows, difference, difference / allowed


def _leans(scans: Scans) -> bool:
    band = logged_station(scans.description).instrument("band")
    return isinstance(band, ShadowBand) and optics.leaning_pairs(band.correction) > 0


def _joined(earlier: Scans | None, later: Scans) -> Scans:
    if not earlier or earlier.description.station_id != later.description.station_id:
        return later
    return Scans(
        later.description,
        np.concatenate([earlier.time, later.time]),
        {name: np.concatenate([earlier.values[name], column]) for name, column in later.values.items()},
        {name: np.concatenate([earlier.flags[name], column]) for name, column in later.flags.items()},
    )


def _excused(stored: Scans, fresh: Scans) -> np.ndarray:
    """The scans that differ because the board remembered other scans than the recomputation did."""
    on_edge, wrong = _disagreements(stored, fresh)
    # Records may be missing before the first scan and in any gap. A flag on its edge changes what is kept.
    gaps_s = np.diff(stored.time.astype("datetime64[s]").astype(int), prepend=0)
    unknown = _following(gaps_s != stored.description.interval_s, _REACH)
    unknown |= _following(np.r_[False, on_edge[:-1]], neighbours.SCANS) & ~on_edge
    # A restart need leave no gap. The scans from there on must then agree when taken by themselves.
    for scan in np.flatnonzero(wrong):
        if not unknown[scan]:
            spans = (slice(start, start + _REACH) for start in range(scan, scan - neighbours.SCANS, -1))
            parts = ((span, stored.select(span)) for span in spans)
            restart = next(
                (s for s, part in parts if not _disagreements(part, recompute(part))[1].any()), None
            )
            if restart is None:
                break
            unknown[restart] = True
    return unknown & (on_edge | wrong)


def _following(marks: np.ndarray, count: int) -> np.ndarray:
    """`count` scans from each marked one."""
    return np.convolve(marks, np.ones(count))[: len(marks)] > 0


def _disagreements(stored: Scans, fresh: Scans) -> tuple[np.ndarray, np.ndarray]:
    """By scan, whether a flag of the band differs, and whether instead one of its results does."""
    flags = [flag.name for flag in stored.description.flags if flag.instrument == "band"]
    on_edge = np.any([stored.flags[name] != fresh.flags[name] for name in flags], axis=0)
    wrong = np.zeros(len(stored), bool)
    for column in stored.description.fields:
        if column.role == "result" and column.instrument in _OF_BAND:
            rows, _, share = _differences(column, stored, fresh)
            wrong |= rows & ~(share <= 1)
    return on_edge, wrong & ~on_edge


def _differing(stored: Scans, fresh: Scans) -> dict[str, np.ndarray]:
    exact = _verdicts(fresh)
    return {name: raised != exact[name] for name, raised in _verdicts(stored).items()}


def _verdicts(scans: Scans) -> dict[str, np.ndarray]:
    """What rests on a threshold: the flags, and whether a duration such as sunshine was counted."""
    durations = [f.name for f in scans.description.fields if f.is_duration]
    return scans.flags | {name: scans.values[name] > 0 for name in durations}
