"""The band through the firmware, on an instrument with errors that it does not know."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from shadowband.formats.arm import read_mfrsr
from shadowband.sim.imperfections import INSTRUMENTS, REALISTIC
from shadowband.sim.scenarios import DEMO
from shadowband.station.file import load_station
from shadowband.station.model import Station
from support.data import ARM_DAY, data_file
from support.published import holds
from support.rig import shadowband, simulate, small_station

CALIBRATED = dict.fromkeys(("calibration", "toa", "cosine", "pressure", "ozone"), 0)
WINDOWS = (415, 500, 615, 673, 870, 1020)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def scatter_pct(data, quantity):
    logs = np.log(data[[f"{quantity}_500", f"{quantity}_870"]])
    return (100 * 1.4826 * logs.diff().diff().abs().median() / 6**0.5).mean()


@pytest.mark.parametrize("instrument", INSTRUMENTS)
def test_a_clear_morning(tmp_path, instrument):
    keys = load_station(DEMO).keys
    logger = {"interval_s": 60, "watchdog": False}
    planned = Station({name: keys[name] for name in ("site", "band", "channel")} | {"logger": logger})
    errors = replace(INSTRUMENTS[instrument], **CALIBRATED)
    outcome = simulate(tmp_path, planned, 6.2 * 3600, start="2026-06-21T20:28:00", imperfections=errors)
    data, truth = outcome.data, outcome.truth.reindex(outcome.data.index)
    assert 79 < truth["zenith"].max() < 80.5 and outcome.crosscheck().passed
    assert set(" ".join(data["flags"]).split()) <= {"slant_limit", "c_fwd_fallback"}

    def columns(table, quantity):
        return table[[f"{quantity}_{nm}" for nm in WINDOWS]].to_numpy()

    true = {quantity: columns(truth, quantity) for quantity in ("dni", "dhi", "aod")}
    true["ghi"] = true["dhi"] + true["dni"] * np.cos(np.radians(truth[["zenith"]].to_numpy()))
    figures = {
        f"{quantity.upper()}{title}": 100 * rms(columns(data, quantity) / true[quantity] - 1)
        for quantity, title in (("dni", " with `auto`"), ("dhi", " with `auto`"), ("ghi", ","))
    }
    figures["AOD"] = rms(columns(data, "aod") - true["aod"])
    shadowband("export", outcome.folder / "card", "--uncertainty", "-o", tmp_path / "scans.csv")
    plain = pd.read_csv(tmp_path / "scans.csv")[[f"dni_{nm}_uncorrected" for nm in WINDOWS]]
    figures["DNI with C_fwd"] = 100 * rms(plain.to_numpy() / true["dni"] - 1)
    missed = [
        row for row, value in figures.items() if not holds("simulation.md", row, instrument.title(), value)
    ]
    assert not missed


@pytest.mark.parametrize("quantity", ["dni", "ghi"])
def test_the_scatter_of_a_real_day(quantity):
    arm, _ = read_mfrsr(data_file(ARM_DAY))
    measured = scatter_pct(arm[(arm["zenith"] < 70) & (arm["dni_500"] > 0.5)], quantity)
    assert holds("simulation.md", f"Of {quantity.upper()}", "ARM's real day", measured)


def test_the_realistic_instrument_scatters_as_much(tmp_path):
    planned = small_station(
        band={"forward_scatter": "none"}, logger={"watchdog": False}, head=None, battery=None
    )
    data = simulate(tmp_path, planned, 3 * 3600, imperfections=REALISTIC).data
    assert (data["flags"] == "").all()
    assert holds("simulation.md", "Of DNI", "Realistic", scatter_pct(data, "dni"))
    assert holds("simulation.md", "Of GHI", "Realistic", scatter_pct(data, "ghi"))
