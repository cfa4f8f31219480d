"""The whole chain: the heat-flow model, the converters, the firmware, `calibrate` and the firmware again."""

import numpy as np
import pandas as pd
import pytest
import tomlkit

from shadowband.sim.imperfections import INSTRUMENTS
from shadowband.station.file import load_station
from support.published import holds
from support.rig import shadowband, simulate
from support.thermopiles import PSP, error, station

LAMP = 893.7
ROWS = {
    "thermistor": "Lamp step",
    "between": "The same with a barometer between",
    "whole": "The same with a barometer in",
}


def published(row, instrument, *measured):
    return holds("thermopiles.md", row, instrument.title(), *measured)


def calibrated(tmp_path, planned, *calls):
    path = tmp_path / "station.toml"
    path.write_text(tomlkit.dumps(planned.keys))
    for arguments in calls:
        result = shadowband("calibrate", "pyranometer", *arguments, "--write", path)
        assert result.exit_code == 0, result.stderr
    return load_station(path)


def test_a_clear_day_with_constants_from_its_own_night(tmp_path, instrument):
    errors = INSTRUMENTS[instrument]
    planned = station(logger={"interval_s": 60, "watchdog": False}, pyranometer=[PSP | {"sample_s": 6}])
    night = simulate(tmp_path, planned, 8 * 3600, start="2026-06-22T02:00:00", imperfections=errors)
    fitted = calibrated(tmp_path, planned, [night.folder / "card"])
    day = simulate(tmp_path, fitted, 16 * 3600, start="2026-06-22T10:00:00", imperfections=errors)
    offset, left = (error(day, column) for column in ("psp_ghi_uncorrected", "psp_ghi"))
    assert day.data["psp_ghi"].max() > 1000
    assert published("Pyranometer on a clear day", instrument, offset.min(), offset.max())
    assert published("The same with `dome`", instrument, left.min(), left.max())
    assert (night.data["psp_ghi"] < -5).all(), "negative readings are kept"
    assert day.crosscheck().passed and (day.data["flags"] == "").all()


@pytest.fixture(scope="module", params=INSTRUMENTS)
def instrument(request):
    return request.param


@pytest.fixture(scope="module")
def lamp_step(tmp_path_factory, instrument):
    """Three ways to the dome's temperature, calibrated in one round and tried in another, brighter one."""
    errors = INSTRUMENTS[instrument]
    folder = tmp_path_factory.mktemp("lamp")
    sealed = PSP | {"dome": None}
    sections = [
        PSP | {"name": "thermistor"},
        sealed | {"name": "between", "input": "cs0/2-3", "case": {"input": "cs1/0"}, "barometer": "0x76"},
        sealed | {"name": "whole", "input": "cs2/0-1", "case": {"input": "cs1/3"}, "barometer": "0x77"},
    ]
    sections[2]["dome_share"] = 0.23
    planned = station(logger={"interval_s": 10}, pyranometer=sections)
    data = simulate(folder, planned, 1200, ["indoors", "lamp=600@125s-725s"], imperfections=errors).data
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
    outcome = simulate(
        folder, fitted, 1200, ["indoors", f"lamp={LAMP}@65s-665s"], actual=planned, imperfections=errors
    )
    assert outcome.crosscheck().passed
    return outcome.data.set_index((outcome.data.index - outcome.data.index[0]).total_seconds())


@pytest.mark.parametrize("name", ROWS)
def test_a_lamp_step_is_followed_within_15_s(lamp_step, instrument, name):
    """The record stamped 15 s after a step is the mean of the ten seconds before that."""
    corrected, plain = lamp_step[f"{name}_ghi"], lamp_step[f"{name}_ghi_uncorrected"]
    worst = np.max([abs(corrected[80.0:660.0] - LAMP).max(), abs(corrected[680.0:]).max()])
    assert published(ROWS[name], instrument, worst)
    assert published("The same by one constant", instrument, plain[660] - plain[80], plain[680])
    assert plain[660] - plain[200] > 0.002 * LAMP and plain[800] > 0.002 * LAMP


def test_deviation_and_extremes_describe_the_interval_of_the_step(lamp_step):
    row = lamp_step.loc[70]
    assert row["raw_thermistor_samples"] == 5
    assert row["thermistor_ghi_min"] == pytest.approx(0, abs=2)
    assert 0.95 * LAMP < row["thermistor_ghi_max"] < LAMP
    assert 300 < row["thermistor_ghi_std"] < LAMP / 2
    assert lamp_step["thermistor_ghi_std"][400.0:660.0].max() < 0.1
