"""`calibrate reflection` on the simulated station, and on days of skies that the study's solver gives."""

import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline

from shadowband.reference import sun
from shadowband.reference.geometry import BandGeometry
from shadowband.sim.imperfections import REALISTIC
from shadowband.station.file import load_station
from shadowband.study import aerosols
from shadowband.study.sky import Sky
from support import rig
from support.calibrate import fitted, printed_and_plotted, refusal, run, save

TRUE_PCT = {"415": 0.5, "870": 4.0}
STATION = """\
[site]
latitude = 36.0
longitude = -90.0
[logger]
interval_s = 300
watchdog = false
[[channel]]
wavelength_nm = 500
input = "0x48/0"
mv_per_unit = 700
dark_mv = 5
toa = 1.93
[[channel]]
wavelength_nm = 870
input = "0x49/0"
mv_per_unit = 1200
dark_mv = 5
toa = 0.96
"""


def solved_day(kind, aod, latitude=36.0, day=100, seed=0, true_pct=TRUE_PCT):
    """An MB-22's scans with 0.3 % of noise. A fifth of the aerosol is of a second kind, and varies."""
    random, shape, wavelengths = np.random.default_rng(seed), BandGeometry(), np.array([415.0, 870])
    time = np.datetime64("2026-01-01T12:00:00") + 86400 * day + np.arange(-7 * 3600, 7 * 3600, 60)
    time = time[sun.position(time, latitude, 0).zenith < 76]
    place = sun.position(time, latitude, 0)
    slant, arc = shape.locate(place.zenith, place.azimuth, latitude)
    kinds = kind, random.choice(list(aerosols.KINDS))
    main, other = (aerosols.aerosol(random.uniform, name, wavelengths, aod) for name in kinds)
    offsets, nodes, solved = np.array([-10.0, 0, 10]), np.linspace(0, len(time) - 1, 11).astype(int), []
    for node, share in zip(nodes, 0.2 + 0.19 * np.sin(random.uniform(0, 7) + nodes / 120), strict=True):
        particles = main.scaled(0.8) + other.scaled(share)
        sky = Sky(
            aerosols.atmosphere(np.random.default_rng(seed), particles, wavelengths), place.zenith[node], 8
        )
        total = sky.dni * sky.mu + sky.dhi
        hidden = sky.hidden(shape, slant[node], arc[node], offsets).T + np.outer([0, 1, 0], sky.dni * sky.mu)
        solved.append([total, *(1 - hidden / total)])
    total, *passing = CubicSpline(nodes, solved)(np.arange(len(time))).transpose(1, 0, 2)
    returned = np.cos(np.radians(slant + offsets[:, None]))[..., None] ** 2 * list(true_pct.values()) / 100
    light = np.array([total, *(total * passing * (1 + returned))])
    light *= 1 + 0.003 * random.standard_normal(light.shape)
    columns = {"time": np.repeat(time, 2), "latitude": latitude, "longitude": 0}
    columns["wavelength_nm"] = np.tile(wavelengths, len(time))
    names = ("unshaded", "side_-10", "shaded", "side_+10")
    return pd.DataFrame(columns | dict(zip(names, light.reshape(4, -1), strict=True)))


def by_channel(result):
    return {found["channel"]: found for found in result["channels"]}


def holds(found, true_pct):
    return abs(found["reflection_pct"] - true_pct) < found["reflection_u95_pct"]


@pytest.fixture(scope="module")
def clean():
    return solved_day("mixed", 0.05, seed=1)


def test_a_clean_day_gives_each_channel_s_reflection(tmp_path, clean):
    path = save(tmp_path / "day.csv", clean)
    found = by_channel(fitted("reflection", path))
    for name, true_pct in TRUE_PCT.items():
        assert found[name]["accepted"] and holds(found[name], true_pct)
    assert found["870"]["reflection_pct"] == pytest.approx(4, abs=0.1)
    assert "accepted" in printed_and_plotted(tmp_path, "reflection", path)


def test_passing_clouds_are_left_out(tmp_path, clean):
    cloudy = clean.copy()
    rows = (cloudy.index // 2 % 90 < 30).nonzero()[0]
    readings = ["unshaded", "side_-10", "shaded", "side_+10"]
    lost = np.random.default_rng(1).uniform(0, 0.3, len(clean) // 2).repeat(2) * clean["unshaded"]
    cloudy.loc[rows, readings] -= np.outer(lost[rows], [0.3, 0.5, -0.2, 0.5])
    found = by_channel(fitted("reflection", save(tmp_path / "day.csv", cloudy)))["870"]
    assert found["reflection_pct"] == pytest.approx(4, abs=0.1)


def test_haze_widens_the_interval_or_is_refused(tmp_path):
    """SHADOWBAND_FULL=1 and -s give the manual's figures."""
    random, results = np.random.default_rng(2), []
    for seed in range(60 if os.environ.get("SHADOWBAND_FULL") == "1" else 4):
        aod = (0.05, 0.15, 0.4, 0.8)[seed % 4]
        kind, latitude, day = (
            random.choice(list(aerosols.KINDS)),
            random.uniform(-40, 40),
            random.integers(365),
        )
        path = save(tmp_path / "day.csv", solved_day(kind, aod, latitude, int(day), seed))
        found = {} if run("reflection", path).exit_code else by_channel(fitted("reflection", path))
        for name, true_pct in TRUE_PCT.items():
            row = {"aod": aod, "channel": name, "accepted": found.get(name, {}).get("accepted", False)}
            if row["accepted"]:
                error = abs(found[name]["reflection_pct"] - true_pct)
                row |= {"error": error, "u95": found[name]["reflection_u95_pct"]}
                row["inside"] = float(holds(found[name], true_pct))
            results.append(row)
    table = pd.DataFrame(results).groupby(["channel", "aod"]).mean()
    print(table)
    assert pd.DataFrame(results)["inside"].mean() >= 0.9
    assert table["accepted"]["415", 0.8] < 0.2 and table["u95"]["870", 0.05] < table["u95"]["870", 0.4]


def test_a_black_band_in_haze_gets_no_made_up_reflection(tmp_path):
    hazy = solved_day("dust", 0.8, seed=3, true_pct={"415": 0, "870": 0})
    assert "cannot be told from the sky's" in refusal("reflection", save(tmp_path / "day.csv", hazy))


def test_what_gives_no_reflection_is_refused(tmp_path, clean):
    darker = clean.assign(**{name: 0.94 * clean[name] for name in ("side_-10", "side_+10")})
    overcast = clean.assign(shaded=0.93 * clean["unshaded"])
    for table, words in [
        (clean[600:640], "45 minutes of steady sunshine"),
        (overcast, "steady sunshine"),
        (darker, "These days give no channel's reflection"),
        (clean.drop(columns="shaded"), "shaded"),
        (clean.assign(latitude=np.linspace(0, 50, len(clean))), "many places"),
    ]:
        assert words in refusal("reflection", save(tmp_path / "day.csv", table))


def test_the_realistic_station_s_reflection_is_found_and_stored_and_langley_then_works(tmp_path):
    path = tmp_path / "station.toml"
    path.write_text(STATION)
    errors = replace(
        REALISTIC, reflection=4.6, reflection_error=0, flicker=0.3, calibration=0, toa=0, cosine=0
    )
    outcome = rig.simulate(
        tmp_path, load_station(path), 52000, start="2026-06-22T11:00", imperfections=errors
    )
    assert not outcome.flagged("band_missed").any() and outcome.data["shadow_offset"].abs().max() < 0.25
    card = outcome.folder / "card"
    found = by_channel(fitted("reflection", card, "--write", path))
    assert holds(found["500"], 0.22 * 4.6) and holds(found["870"], 4.6)
    stored = load_station(path).sections["channel"][1].reflection_pct
    assert stored == pytest.approx(4.6, abs=0.2)
    assert by_channel(fitted("reflection", card, "--write", path)) == found

    for source in (card, save(tmp_path / "scans.csv", outcome.data.reset_index())):
        too_high = fitted("langley", source)
        assert "calibrate reflection" in str(too_high["warnings"])
        assert too_high["constants"][1]["toa"] > 0.967
    mended = fitted("langley", card, "--write", path)
    assert mended["constants"][1]["toa"] == pytest.approx(0.96, rel=0.004)
    assert "sides_bright" not in str(mended["warnings"])


def test_a_table_in_local_time_gives_no_channel_a_reflection(tmp_path, clean):
    local = clean.assign(time=clean["time"] + pd.Timedelta(hours=9))
    assert "times are in UTC" in refusal("reflection", save(tmp_path / "day.csv", local))
