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
_LEANT_FLAGS = ("cloud", "c_fwd_fallback", "low_aod", "sides_bright", "sides_bright_channel", "dhi_low")
_MOST_NOISES = {"ghi": 5, "dhi": 30, "dni": 30}  # how far leaning can move each, in the noise of a reading
_EXCUSED_SHARE = 0.2  # of the scans after the first few
_MOST_TRIES = 3  # at explaining a difference by a restart, once they fail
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

    `excused` counts the scans that differ within their noise where the board may have leant on scans that are
    not here.
    """

    scans: int = 0
    fields: dict[str, Agreement] = field(default_factory=dict)
    flags: dict[str, int] = field(default_factory=dict)  # scans in which each differs
    excused: int = 0
    _earlier: Scans | None = None

    def add(self, stored: Scans) -> None:
        self.scans += len(stored)
        restarted = excused = np.zeros(len(stored), bool)
        if len(stored) and (band := _leaning_band(stored)):
            joined, new = _joined(self._earlier, stored), slice(-len(stored), None)
            self._earlier = joined.select(np.arange(len(joined))[-_REACH:])
            fresh = recompute(joined)
            restarted, excused = (marks[new] for marks in _remembered_otherwise(band, joined, fresh))
            fresh = fresh.select(new)
        else:
            fresh = recompute(stored)
        self.excused += int(excused.sum())
        explained, on_edge = restarted | excused, np.zeros(len(stored), bool)
        exact = _verdicts(fresh)
        for name, raised in _verdicts(stored).items():
            differs = raised != exact[name]
            on_edge |= differs
            if count := int((differs & ~(explained & (name in _LEANT_FLAGS))).sum()):
                self.flags[name] = self.flags.get(name, 0) + count
        for column in stored.description.fields:
            if column.role == "result":
                self._compare(column, stored, fresh, ~on_edge & ~(explained & _is_leant(column)))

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
    def too_broken(self) -> bool:
        return self.excused > _REACH + _EXCUSED_SHARE * self.scans

    @property
    def passed(self) -> bool:
        return self.compared > 0 and not self.failed and not self.failed_flags and not self.too_broken

    def summary(self) -> str:
        if not self.compared:
            differing = (
                f"FAILED: flags differ from the float reference in every scan: {', '.join(self.flags)}"
            )
            return differing if self.failed_flags else "no values to compare"
        name, agreement = self.worst
        if self.passed:
            excused = f"; {self.excused:,} scans after a start or a gap agree only within their noise"
            return (
                f"all {self.compared:,} values agree with the float reference; "
                f"the worst, in {name}, uses {100 * agreement.worst:.0f} % of its tolerance"
            ) + excused * bool(self.excused)
        if self.too_broken and not self.failed and not self.failed_flags:
            return f"FAILED: {self.excused:,} scans cannot be checked, because those before them are missing"
        flags = f"; flags that differ: {', '.join(self.failed_flags)}" if self.failed_flags else ""
        return f"FAILED: {self.failed:,} of {self.compared:,} values differ from the float reference{flags}"

    def _compare(self, column: Field, stored: Scans, fresh: Scans, rows: np.ndarray) -> None:
        comparable, difference, share = _differences(column, stored, fresh)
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


def _leaning_band(scans: Scans) -> ShadowBand | None:
    band = logged_station(scans.description).instrument("band")
    return band if isinstance(band, ShadowBand) and optics.leaning_pairs(band.correction) else None


def _is_leant(column: Field) -> bool:
    return column.role == "result" and column.instrument in _OF_BAND and column.quantity != "slant"


def _joined(earlier: Scans | None, later: Scans) -> Scans:
    if not earlier or earlier.description.station_id != later.description.station_id:
        return later
    return Scans(
        later.description,
        np.concatenate([earlier.time, later.time]),
        {name: np.concatenate([earlier.values[name], column]) for name, column in later.values.items()},
        {name: np.concatenate([earlier.flags[name], column]) for name, column in later.flags.items()},
    )


def _remembered_otherwise(band: ShadowBand, stored: Scans, fresh: Scans) -> tuple[np.ndarray, np.ndarray]:
    """The scans that agree once a restart is assumed, and those that differ as lost scans can explain."""
    on_edge, wrong = _disagreements(stored, fresh)
    # Records may be missing before the first scan and in any gap. A flag on its edge changes what is kept.
    gaps_s = np.diff(stored.time.astype("datetime64[s]").astype(int), prepend=0)
    unknown = _following(gaps_s != stored.description.interval_s, _REACH)
    unknown |= _following(np.r_[False, on_edge[:-1]], neighbours.SCANS) & ~on_edge
    # A restart need leave no gap. The scans from there on must then agree when taken by themselves.
    restarted, tries = np.zeros(len(stored), bool), _MOST_TRIES
    for scan in np.flatnonzero(wrong).tolist():
        if tries and not restarted[scan]:
            for start in range(scan, max(scan - neighbours.SCANS, 0), -1):
                part = stored.select(slice(start, start + _REACH))
                if not np.any(_disagreements(part, recompute(part))):
                    restarted[start : start + _REACH] = True
                    break
            else:
                tries -= not unknown[scan]
    differs = on_edge | wrong
    excusable = unknown & (on_edge | _within_noise(band, stored, fresh))
    return restarted & differs, excusable & differs & ~restarted


def _following(marks: np.ndarray, count: int) -> np.ndarray:
    """`count` scans from each marked one."""
    return np.convolve(marks, np.ones(count))[: len(marks)] > 0


def _disagreements(stored: Scans, fresh: Scans) -> tuple[np.ndarray, np.ndarray]:
    """By scan, whether a flag that leaning bears on differs, and whether instead such a result does."""
    on_edge = np.any([stored.flags[name] != fresh.flags[name] for name in _LEANT_FLAGS], axis=0)
    wrong = np.zeros(len(stored), bool)
    for column in filter(_is_leant, stored.description.fields):
        rows, _, share = _differences(column, stored, fresh)
        wrong |= rows & ~(share <= 1)
    return on_edge, wrong & ~on_edge


def _within_noise(band: ShadowBand, stored: Scans, fresh: Scans) -> np.ndarray:
    """Whether each scan's irradiances differ by no more than leaning on other scans could move them."""
    noise = dict(zip((channel.label for channel in band.channels), band.noise(stored), strict=True))
    within = np.any(list(noise.values()), axis=0)
    for column in stored.description.fields:
        if column.instrument == "band" and column.quantity in _MOST_NOISES:
            rows, difference, share = _differences(column, stored, fresh)
            if column.quantity == "dni":
                difference *= np.cos(np.radians(fresh.values["zenith"]))
            within &= (
                ~rows | (share <= 1) | (difference <= _MOST_NOISES[column.quantity] * noise[column.channel])
            )
    return within


def _verdicts(scans: Scans) -> dict[str, np.ndarray]:
    """What rests on a threshold: the flags, and whether a duration such as sunshine was counted."""
    durations = [f.name for f in scans.description.fields if f.is_duration]
    return scans.flags | {name: scans.values[name] > 0 for name in durations}
