"""Readings over whole cycles of the mains, and the noise that the logger finds in them."""

from dataclasses import replace

import numpy as np
import pytest

from shadowband.instruments.band import sampling
from shadowband.sim.imperfections import IDEAL
from support.rig import simulate, small_station

NIGHT = "2026-06-22T06:00:00"
HUM = 1000  # counts, with harmonics of 20 and 30 % of that


def station(count=2, per_chip=4, **sections):
    inputs = [f"0x{0x48 + n // per_chip:x}/{n % per_chip}" for n in range(count)]
    channels = [
        {"wavelength_nm": 500 + 10 * n, "input": spelling, "mv_per_unit": 700, "dark_mv": 200}
        for n, spelling in enumerate(inputs)
    ]
    keys = {"channel": channels, "head": None, "battery": None, "alignment": {"sweep_minutes": 0}}
    return small_station(**keys | sections)


def in_the_dark(tmp_path, station, **errors):
    """The readings less their true 3200 counts, and the logged noise."""
    data = simulate(tmp_path, station, 400, start=NIGHT, imperfections=replace(IDEAL, **errors)).data
    return data.filter(regex="^raw_before").to_numpy() - 3200, data.filter(regex="^noise").to_numpy()


@pytest.mark.parametrize(("count", "mains"), [(1, 50), (2, 60), (3, 50), (7, 50), (7, 60), (16, 60)])
def test_hum_is_rejected_with_no_setting(tmp_path, count, mains):
    errors, noise = in_the_dark(tmp_path, station(count), hum=HUM, mains=mains)
    assert abs(errors).max() <= 2 and noise.mean() < 2


@pytest.mark.parametrize("mains", [49.9, 60.1])
def test_mains_that_is_a_little_off_its_frequency_is_still_rejected(tmp_path, mains):
    errors, _ = in_the_dark(tmp_path, station(7), hum=HUM, mains=mains + 0.003)  # so that its phase moves on
    assert 0.01 * HUM < abs(errors).max() < 0.0165 * HUM


def test_a_scan_with_no_time_to_average_takes_single_conversions_and_logs_their_noise(tmp_path):
    hurried = station(band={"sides": [10, 13, 16, 19, 22, 25, 28, 31]}, logger={"interval_s": 10})
    errors, noise = in_the_dark(tmp_path, hurried, hum=HUM, mains=50.013)
    assert errors.std() > 0.4 * HUM and noise.mean() > 0.4 * HUM
    assert simulate(tmp_path, hurried, 40).data["dni_500"].notna().all()


@pytest.mark.parametrize("per_chip", [1, 2, 3, 4])
def test_a_converter_that_runs_a_tenth_slow_finishes_within_its_turn(per_chip):
    config = sampling.integer_averager(station(per_chip).instrument("band").channels, 7)
    rate = (8, 16, 32, 64, 128, 250, 475, 860)[config["rate_code"]]
    assert (
        25 + 1e6 / (0.9 * rate) + 900 < config["turn_ns"] / 1000 == pytest.approx(1e5 / 7 / per_chip, abs=0.5)
    )


def test_a_reading_whose_peaks_are_clipped_is_saturated(tmp_path):
    channel = {"wavelength_nm": 500, "input": "0x48/0", "mv_per_unit": 700, "dark_mv": 1000, "range_v": 1.024}
    hum = replace(IDEAL, hum=2 * HUM)
    outcome = simulate(tmp_path, station(channel=[channel]), 60, start=NIGHT, imperfections=hum)
    assert outcome.flagged("saturated").all() and outcome.data["ghi_500"].isna().all()


@pytest.mark.parametrize(
    "errors", [{"noise": 30}, {"flicker": 0.3}, {"noise": 4, "flicker": 0.1, "hum": 300}], ids=str
)
def test_the_logged_noise_is_that_of_the_readings(tmp_path, errors):
    outcome = simulate(tmp_path, station(4), 2000, imperfections=replace(IDEAL, **errors))
    before, east, noise = (
        outcome.data.filter(regex=f"^{stem}_") for stem in ("raw_before", "raw_east10", "noise")
    )
    scatter = np.diff(before.to_numpy() - east.to_numpy(), axis=0).std() / 2
    assert 0.9 < noise.iloc[5:].mean(axis=None) / scatter < 1.3
    assert outcome.crosscheck().passed


def test_noise_is_not_taken_for_light_when_a_large_step_in_the_offset_is_tested(tmp_path):
    slow = station(7, logger={"interval_s": 60})
    noisy = replace(IDEAL, noise=12)
    outcome = simulate(
        tmp_path, slow, 8400, ["amplifier-offset=900@10m"], "2026-06-22T04:00:00", imperfections=noisy
    )
    assert outcome.flagged("dark_changed").iloc[20] and not outcome.flagged("dark_changed").iloc[-1]
