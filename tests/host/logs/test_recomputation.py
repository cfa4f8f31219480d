"""A real firmware's log, recomputed with a corrected station file and cross-checked."""

import numpy as np
import pytest
import tomlkit

from shadowband.logs import archive
from support.logs import Pen, exported, refusal
from support.rig import shadowband, simulate, small_station

CHANNELS = [channel | {"toa": 1.9} for channel in small_station().keys["channel"]]
KEYS = {"channel": CHANNELS, "band": {"forward_scatter": "none"}}


@pytest.fixture(scope="module")
def card(tmp_path_factory):
    station = small_station(**KEYS)
    return simulate(tmp_path_factory.mktemp("logs"), station, seconds=400).folder / "card"


def station_file(tmp_path, **sections):
    path = tmp_path / "station.toml"
    path.write_text(tomlkit.dumps(small_station(**KEYS | sections).keys))
    return path


def test_a_new_calibration_scales_its_channel_and_no_other(tmp_path, card):
    logged, _ = exported(tmp_path, card)
    path = station_file(tmp_path, channel=[CHANNELS[0] | {"mv_per_unit": 875}, CHANNELS[1]])
    fresh, chatter = exported(tmp_path, card, "--station", path)
    assert logged["dni_500"].min() > 0.5
    for name in ("dni", "dhi", "ghi"):
        np.testing.assert_allclose(fresh[f"{name}_500"], 0.8 * logged[f"{name}_500"], rtol=1e-3)
        np.testing.assert_allclose(fresh[f"{name}_870"], logged[f"{name}_870"], rtol=1e-3)
    assert list(fresh["heater_pct"]) == list(logged["heater_pct"])
    kept = chatter.split("cannot tell:")[1].splitlines()[0]
    assert all(name in kept for name in ("heater_pct", "band_lost", "clock_untrusted"))
    assert not any(name in kept for name in ("dni_500", "low_sun", "saturated"))


def test_flags_follow_the_new_limits(tmp_path, card):
    assert not exported(tmp_path, card)[0]["flags"].str.contains("saturated").any()
    path = station_file(tmp_path, channel=[CHANNELS[0] | {"saturation_v": 0.5}, CHANNELS[1]])
    fresh, _ = exported(tmp_path, card, "--station", path)
    assert fresh["flags"].str.contains("saturated").all() and fresh["dni_500"].isna().all()


def test_scans_are_judged_with_their_neighbours_across_chunks(tmp_path, monkeypatch):
    pen = Pen(small_station(**KEYS))
    frames = []
    for n in range(12):
        counts = {"before": 9000 + 3000 * (n % 2), "shaded": 2000}
        counts |= dict.fromkeys(("after", "west10", "east10"), counts["before"])
        frames.append(
            pen.scan(20 * n, **{f"raw_{p}_{nm}": c for p, c in counts.items() for nm in (500, 870)})
        )
    arguments = pen.write(tmp_path / "a.sbl", frames), "--station", station_file(tmp_path)
    whole, _ = exported(tmp_path, *arguments)
    assert whole["flags"][2:].str.contains("cloud").all()
    monkeypatch.setattr(archive, "CHUNK_SCANS", 3)
    assert exported(tmp_path, *arguments)[0].equals(whole)


def test_what_the_new_file_leaves_out_or_moves_is_said(tmp_path, card):
    path = station_file(tmp_path, battery=None, site={"latitude": -36.0})
    fresh, chatter = exported(tmp_path, card, "--station", path)
    assert "battery_v" not in fresh and "does not describe battery_v" in chatter
    assert "puts the station at -36, -90" in chatter and fresh["zenith"].min() > 60


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"wavelength_nm": 940}, "needs the reading raw_before_940"),
        ({"range_v": 4.096}, "recorded with 2.048"),
    ],
)
def test_a_file_that_does_not_fit_the_readings_is_refused(tmp_path, card, change, message):
    path = station_file(tmp_path, channel=[CHANNELS[0], CHANNELS[1] | change])
    assert message in refusal(tmp_path, card, "--station", path)


def test_crosscheck_passes_the_firmware_and_fails_invented_results(tmp_path, card):
    result = shadowband("crosscheck", card)
    assert result.exit_code == 0 and "20 scans: all" in result.stdout
    pen = Pen()
    result = shadowband("crosscheck", pen.write(tmp_path / "a.sbl", pen.scans(5)))
    assert result.exit_code == 1 and "FAILED" in result.stdout
