"""The intervals of a logged station hold the true light as docs/uncertainty.md says. `-s` prints its rows."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from shadowband import read_logs
from shadowband.sim.imperfections import REALISTIC
from shadowband.sim.scenarios import DEMO
from shadowband.station.file import load_station
from support.coverage import published
from support.rig import simulate

ROWS = {
    "Band's DNI": r"dni_\d+",
    "Band's DHI": r"dhi_\d+",
    "Band's AOD": r"aod_\d+",
    "Pyranometer's GHI": "psp_ghi",
    "SPN1's GHI": "spn1_ghi",
    "SPN1's DHI": "spn1_dhi",
    "SPN1's DNI": "spn1_dni",
}


@pytest.mark.filterwarnings("error::UserWarning")  # the demo states every error
def test_the_published_coverage_of_six_stations(tmp_path):
    errors = []  # over their half-widths
    for seed in range(6):
        start = np.datetime64("2026-06-21T21:30") + np.timedelta64(2 * seed, "h")
        drawn = replace(REALISTIC, seed=seed)
        outcome = simulate(
            tmp_path, load_station(DEMO), 240, (), start, "clear", imperfections=drawn, seed=seed
        )
        data = read_logs(outcome.folder / "card", uncertainty=True)[0][3:]
        means = outcome.truth[["ghi", "dhi", "dni"]].rolling(2).mean()
        truth = pd.concat([outcome.truth, means.add_prefix("psp_"), means.add_prefix("spn1_")], axis=1)
        names = [name for name in truth if f"{name}_u95" in data]
        errors.append((data[names] - truth.loc[data.index, names]) / data[[f"{n}_u95" for n in names]].values)
    rows = {}
    for label, pattern in ROWS.items():
        sizes = abs(pd.concat(errors).filter(regex=f"^{pattern}$").to_numpy())
        rows[label] = 100 * np.mean(sizes <= 1), 1.96 * np.sqrt(np.mean(sizes**2))
        print(f"\n| {label} | {rows[label][0]:.0f} % | {rows[label][1]:.2f} |")
    for label, (inside, ratio) in rows.items():
        assert inside >= 90 and inside == pytest.approx(published(label)[0], abs=3), label
        assert ratio == pytest.approx(published(label)[1], rel=0.15), label
