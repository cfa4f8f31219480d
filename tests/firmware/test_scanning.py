"""The healthy logger."""

import numpy as np
import pandas as pd
import pytest

from shadowband.resources import board_names
from support.rig import simulate, small_station

NIGHT = "2026-06-22T06:00:00"


def assert_measures_the_light(outcome, rows=slice(None), label="500"):
    """With C_fwd = 1 the aureole in the band's shadow is booked as beam, which makes DNI a little high."""
    data = outcome.data[rows]
    assert len(data)
    truth = outcome.truth.reindex(data.index, method="nearest")
    assert (data[f"dni_{label}"] / truth[f"dni_{label}"]).between(0.995, 1.08).all()


@pytest.mark.parametrize("board", board_names())
def test_every_board_scans_on_the_clock(tmp_path, board):
    outcome = simulate(tmp_path, small_station(logger={"board": board, "interval_s": 30}), 900)
    assert list(outcome.data.index) == list(pd.date_range("2026-06-22 16:00Z", periods=30, freq="30s"))
    assert outcome.data["flags"].iloc[-1] == ""
    assert not outcome.flagged("late").any()
    assert_measures_the_light(outcome)
    assert outcome.crosscheck().passed
    assert [reason for _, reason in outcome.result["halts"]] == ["end"]


@pytest.mark.parametrize(
    ("latitude", "band"),
    [
        (-33, {}),
        (-33, {"tilt": "latitude", "microsteps": 4}),
        (2, {"reverse": True, "microsteps": 16}),
        (50, {"tilt": 0, "microsteps": 2, "motor_steps": 400, "sides": [8, 15, 22, 30, 40]}),
    ],
)
def test_other_mountings(tmp_path, latitude, band):
    outcome = simulate(tmp_path, small_station(site={"latitude": latitude}, band=band), 200)
    assert len(outcome.data) == 10
    assert_measures_the_light(outcome)
    assert outcome.crosscheck().passed


@pytest.mark.parametrize("count", [1, 16])
def test_one_to_sixteen_channels(tmp_path, count):
    channels = [
        {"wavelength_nm": 500 + 10 * n, "input": f"0x{0x48 + n // 4:x}/{n % 4}", "mv_per_unit": 400 + 30 * n}
        for n in range(count)
    ]
    outcome = simulate(tmp_path, small_station(channel=channels, battery=None), 100)
    for channel in channels:
        assert_measures_the_light(outcome, label=channel["wavelength_nm"])


def test_the_light_follows_the_real_band_and_not_the_firmwares_idea_of_it(tmp_path):
    outcome = simulate(tmp_path, small_station(), 100, actual=small_station(band={"motor_steps": 240}))
    assert not (outcome.data["dni_500"] > 0.5).any()


def test_the_band_stays_parked_at_night_and_the_dark_offset_is_learnt(tmp_path):
    channel = {"wavelength_nm": 500, "input": "0x48/0", "mv_per_unit": 700}
    station = small_station(channel=[channel], logger={"interval_s": 60}, head=None)
    actual = small_station(channel=[channel | {"dark_mv": 12.5}], head=None)
    outcome = simulate(tmp_path, station, 7200, ["power-cut@100m"], start=NIGHT, actual=actual)
    assert "motor" not in outcome.result["busy_us"]
    assert outcome.flagged("night").all() and outcome.data["dni_500"].isna().all()
    assert outcome.flagged("dark_unmeasured").iloc[:60].all()
    after = outcome.data.iloc[70:]  # the power cut is in here
    assert not outcome.flagged("dark_unmeasured").iloc[70:].any()
    assert after["dark_500"].to_numpy() == pytest.approx(12.5 / 0.0625, abs=0.2)
    assert abs(after["ghi_500"].mean()) < 2e-5


def test_the_head_is_held_by_proportional_control(tmp_path):
    outcome = simulate(tmp_path, small_station(), 1800, start=NIGHT)
    settled = outcome.data.iloc[45:]
    assert (
        outcome.flagged("head_temperature").iloc[0]
        and not outcome.flagged("head_temperature").iloc[45:].any()
    )
    assert settled["head_c"].to_numpy() == pytest.approx(40, abs=0.5)
    assert settled["heater_pct"].between(30, 65).all()
    assert outcome.result["head_c"] == pytest.approx(settled["head_c"].iloc[-1], abs=0.3)


def test_a_new_file_starts_at_midnight(tmp_path):
    outcome = simulate(tmp_path, small_station(), 240, start="2027-12-31T23:58:00")
    assert [log.path.name[:15] for log in outcome.logs] == ["20271231-000001", "20280101-000002"]
    assert [len(scans) for scans in outcome.runs] == [6, 6]


def test_passing_clouds_raise_sky_changed(tmp_path):
    outcome = simulate(
        tmp_path, small_station(head=None), 3600, start="2026-06-22T20:00:00", weather="clouds"
    )
    truth = outcome.truth["ghi"]
    change = (truth.shift(-1) / truth - 1).abs().reindex(outcome.data.index)
    changed = outcome.flagged("sky_changed")
    assert (change > 0.4).any() and changed[change > 0.4].all()
    assert not changed[change < 0.02].any()
    assert np.isfinite(outcome.data["dni_500"]).all()
