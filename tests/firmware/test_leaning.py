"""The board leans on its last scans, and crosscheck follows it through files, restarts and lost records."""

from dataclasses import replace

import numpy as np
import pytest

from shadowband.logs.crosscheck import Crosscheck
from shadowband.logs.recompute import recompute
from shadowband.sim.imperfections import REALISTIC
from support.rig import simulate, small_station

CHANNELS = [
    channel | {"toa": toa, "reflection_pct": pct}
    for channel, toa, pct in zip(small_station().keys["channel"], (1.9, 0.95), (0.5, 2), strict=True)
]


@pytest.fixture(scope="module")
def scans(tmp_path_factory):
    station = small_station(channel=CHANNELS, band={"sides": [10, 20]})
    (run,) = simulate(tmp_path_factory.mktemp("logs"), station, seconds=800, imperfections=REALISTIC).runs
    return run


def checked(*runs):
    check = Crosscheck()
    for run in runs:
        check.add(run)
    return check


def with_values(scans, **values):
    return replace(scans, values=scans.values | values)


def test_runs_of_any_length_are_checked_in_full(scans):
    whole, singly = checked(scans), checked(*(scans.select([n]) for n in range(len(scans))))
    assert whole.passed and singly.passed and not whole.excused and not singly.excused
    assert singly.compared == whole.compared and whole.fields["dni_500"].compared == len(scans)


def test_only_the_scans_after_lost_ones_are_excused(scans):
    check = checked(scans.select(np.r_[8:20, 22 : len(scans)]))
    assert check.passed and 4 <= check.excused <= 6
    assert f"{check.excused} scans after a start or a gap" in check.summary()


def test_a_log_that_is_mostly_gaps_is_not_passed(scans):
    check = checked(scans.select(slice(0, None, 2)))
    assert not check.passed and "cannot be checked" in check.summary()


@pytest.mark.parametrize(
    ("name", "scan", "factor"),
    [("dni_500", 15, 1.003), ("dni_500", 0, 1.2), ("ghi_870", 1, 1.02), ("slant", 0, 1.01)],
)
def test_a_wrong_value_still_fails(scans, name, scan, factor):
    later = scans.select(slice(8, None))
    wrong = later.values[name] * np.where(np.arange(len(later)) == scan, factor, 1)
    assert checked(later).passed and not checked(with_values(later, **{name: wrong})).passed


def test_a_restart_that_leaves_no_gap_passes_but_a_board_that_never_leans_does_not(scans):
    def restarting(starts):
        parts = [
            recompute(scans.select(slice(a, b))) for a, b in zip(starts, [*starts[1:], None], strict=True)
        ]
        return with_values(
            scans, **{n: np.concatenate([part.values[n] for part in parts]) for n in scans.values}
        )

    once = checked(restarting([0, 20]))
    assert once.passed and not once.excused and once.compared < checked(scans).compared
    assert not checked(restarting(range(len(scans)))).passed


def test_a_reflection_that_the_station_does_not_state_is_named(tmp_path):
    station = small_station(channel=[channel | {"reflection_pct": 0} for channel in CHANNELS])
    outcome = simulate(tmp_path, station, seconds=200, imperfections=replace(REALISTIC, reflection=4.6))
    assert outcome.flagged("sides_bright").all() and not outcome.flagged("cloud").any()
    assert outcome.crosscheck().passed
