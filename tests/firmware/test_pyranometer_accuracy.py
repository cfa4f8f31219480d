"""The whole chain: the heat-flow model, the converters, the firmware, `calibrate` and the firmware again."""

import numpy as np
import pandas as pd
import pytest
import tomlkit

from shadowband.station.file import load_station
from support.rig import shadowband, simulate
from support.thermopiles import PSP, error, station

LAMP = 893.7


def calibrated(tmp_path, planned, *calls):
    path = tmp_path / "station.toml"
    path.write_text(tomlkit.dumps(planned.keys))
    for arguments in calls:
        result = shadowband("calibrate", "pyranometer", *arguments, "--write", path)
        assert result.exit_code == 0, result.stderr
    return load_station(path)


def test_a_clear_day_with_constants_from_its_own_night(tmp_path):
    planned = station(pyranometer=[PSP])
    night = simulate(tmp_path, planned, 8 * 3600, start="2026-06-22T02:00:00")
    fitted = calibrated(tmp_path, planned, [night.folder / "card"])
    day = simulate(tmp_path, fitted, 16 * 3600, start="2026-06-22T10:00:00")
    offset, left = (error(day, column) for column in ("psp_ghi_uncorrected", "psp_ghi"))
    section = fitted.sections["pyranometer"][0]
    print(f"A {section.dome_a}, B {section.dome_b}; offset {offset.min():.1f} to {offset.max():.1f} W/m2")
    print(f"after correction {left.min():.2f} to {left.max():.2f} W/m2")
    assert day.data["psp_ghi"].max() > 1000
    assert -15 <= offset.min() < -12 and -7 < offset.max() <= -5
    assert abs(left).max() <= 1
    assert (night.data["psp_ghi"] < -5).all(), "negative readings are kept"
    assert day.crosscheck().passed and (day.data["flags"] == "").all()


@pytest.fixture(scope="module")
def lamp_step(tmp_path_factory):
    """Three ways to the dome's temperature, calibrated in one round and tried in another, brighter one."""
    folder = tmp_path_factory.mktemp("lamp")
    sealed = PSP | {"dome": None}
    sections = [
        PSP | {"name": "thermistor"},
        sealed | {"name": "between", "input": "cs0/2-3", "case": {"input": "cs1/0"}, "barometer": "0x76"},
        sealed | {"name": "whole", "input": "cs2/0-1", "case": {"input": "cs1/3"}, "barometer": "0x77"},
    ]
    sections[2]["dome_share"] = 0.23
    planned = station(logger={"interval_s": 10}, pyranometer=sections)
    data = simulate(folder, planned, 1200, ["indoors", "lamp=600@125s-725s"]).data
    seconds = (data.index - data.index[0]).total_seconds()
    calls = []
    for section in sections:
        name = section["name"]
        dome = "dome_hpa" if "barometer" in section else "dome_c"
        columns = {
            "thermopile_mv": data[f"raw_{name}"],
            "case_c": data[f"{name}_case_c"],
            dome: data[f"{name}_{dome}"],
        }
        table = pd.DataFrame(columns).assign(reference=600 * ((seconds > 125) & (seconds < 725)))
        table.to_csv(folder / f"{name}.csv")
        share = section.get("dome_share", 1)
        calls.append([folder / f"{name}.csv", "--name", name, "--alpha", 0.7, "--dome-share", share])
    fitted = calibrated(folder, planned, *calls)
    outcome = simulate(folder, fitted, 1200, ["indoors", f"lamp={LAMP}@65s-665s"], actual=planned)
    assert outcome.crosscheck().passed
    return outcome.data.set_index((outcome.data.index - outcome.data.index[0]).total_seconds())


@pytest.mark.parametrize("name", ["thermistor", "between", "whole"])
def test_a_lamp_step_is_followed_within_15_s(lamp_step, name):
    """The record stamped 15 s after a step is the mean of the ten seconds before that."""
    corrected, plain = lamp_step[f"{name}_ghi"], lamp_step[f"{name}_ghi_uncorrected"]
    worst = np.max([abs(corrected[80.0:660.0] - LAMP).max(), abs(corrected[680.0:]).max()]) / LAMP
    print(f"{name}: {worst:.3%}; one constant {plain[80]:.1f} to {plain[660]:.1f}, then {plain[680]:.1f}")
    assert worst <= 0.002
    assert plain[660] - plain[80] > 0.02 * LAMP and plain[660] - plain[200] > 0.002 * LAMP
    assert plain[680] > 20 and plain[800] > 0.002 * LAMP


def test_deviation_and_extremes_describe_the_interval_of_the_step(lamp_step):
    row = lamp_step.loc[70]
    assert row["raw_thermistor_samples"] == 5
    assert row["thermistor_ghi_min"] == pytest.approx(0, abs=2)
    assert 0.95 * LAMP < row["thermistor_ghi_max"] < LAMP
    assert 300 < row["thermistor_ghi_std"] < LAMP / 2
    assert lamp_step["thermistor_ghi_std"][400.0:660.0].max() < 0.1
