"""What `correct` says of steady cirrus and of bright sides, on skies that no model was fitted to."""

import numpy as np
import pandas as pd
import pytest

from shadowband.reference.geometry import BandGeometry
from shadowband.study import fitting, scans, sitings
from support.data import data_file
from support.published import holds
from support.tables import corrected, noisy

PAGE = "forward-scatter.md"
PAIRS = pytest.mark.parametrize(("column", "pairs"), [("One pair", 1), ("Three", 3)])
FILTERS = [415.0, 500.0, 615.0, 673.0, 870.0]
SIDES = [f"side_{sign}{angle}" for angle in (10, 20, 30) for sign in "-+"]


def as_table(skies):
    """An hour apart, so that only the sky itself can show the cloud."""
    east, south, _ = BandGeometry().direction(skies.slant, skies.arc)
    unshaded = skies.dni * skies.mu + skies.dhi
    by_scan = {
        "time": pd.date_range("2026-04-01", periods=len(east), freq="1h", tz="UTC"),
        "zenith": skies.zenith,
        "azimuth": np.degrees(np.arctan2(east, -south)),
    }
    rows = {name: np.repeat(column, len(FILTERS)) for name, column in by_scan.items()}
    readings = {"unshaded": unshaded, "shaded": skies.dhi - skies.hidden[..., 0]}
    readings |= {name: unshaded - skies.hidden[..., n] for n, name in enumerate(SIDES, 1)}
    readings |= {"wavelength_nm": skies.wavelength_nm}
    pressure = np.repeat(1013.25 * skies.rayleigh.max(axis=1) / 0.3087, len(FILTERS))
    place = {"latitude": 36, "longitude": 0, "toa": 1, "pressure_hpa": pressure}
    return pd.DataFrame(rows | place | {name: column.ravel() for name, column in readings.items()})


def percent(table, flag):
    return 100 * table["flags"].str.contains(rf"\b{flag}\b").mean()


@pytest.fixture(scope="module")
def cirrus():
    siting = sitings.Siting(((BandGeometry(), 36.0),))
    seeds = range(fitting.HELD_OUT_SEED, fitting.HELD_OUT_SEED + 200)
    (skies,) = scans.generate([siting], seeds, FILTERS, cirrus=0.3)
    return as_table(skies[(skies.zenith < 75) & (skies.slant < 72)])


@PAIRS
def test_steady_cirrus_is_cloud(tmp_path, cirrus, column, pairs):
    table = cirrus.drop(columns=SIDES[2 * pairs :])
    ideal, real = (percent(corrected(tmp_path, case), "cloud") for case in (table, noisy(table, 0.1)))
    assert all([holds(PAGE, "Simulated cirrus", column, ideal), holds(PAGE, "The same with", column, real)])
    assert pairs < 3 or ideal >= 80


@PAIRS
def test_clear_skies_and_bright_sides_are_not(tmp_path, column, pairs):
    table = pd.read_csv(data_file("mie_skies.csv")).drop(columns=SIDES[2 * pairs :])
    excess = np.interp(table["wavelength_nm"], [415, 500, 673, 870], [0.002, 0.005, 0.014, 0.025])
    bright = table.assign(**table[SIDES[: 2 * pairs]] * (1 + excess[:, None]))
    outs = [corrected(tmp_path, case) for case in (table, noisy(table, 0.3), bright)]
    ideal, real, reflecting = (percent(out, "cloud") for out in outs)
    figures = {"No cloud": [ideal], "That with 0.3": [real]}
    figures["That with sides"] = [reflecting, percent(outs[2], "sides_bright")]
    assert all([holds(PAGE, row, column, *values) for row, values in figures.items()])
    assert max(ideal, real, reflecting) <= 3
