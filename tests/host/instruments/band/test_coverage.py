"""The intervals of `correct` hold the truth as often as docs/uncertainty.md says. `-s` prints its rows."""

import numpy as np
import pytest
import tomlkit

from support import coverage
from support.coverage import published
from support.rig import shadowband
from support.tables import corrected

# The noise in percent, whether --noise gives it, and whether the stated errors are drawn.
CASES = {
    "Ideal": (0, False, False),
    "0.1 % noise, `--noise`": (0.1, True, False),
    "0.1 % noise": (0.1, False, False),
    "0.3 % noise, `--noise`": (0.3, True, False),
    "0.3 % noise": (0.3, False, False),
    "All imperfections": (0.15, False, True),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("name", "title"), [("mie", "High sun"), ("low_sun", "Low sun")])
def test_the_published_coverage(tmp_path, name, title, case):
    noise, told, errors = CASES[case]
    cells = [
        coverage.covered(coverage.run(tmp_path, name, pairs, noise, told, method, errors))
        for method in ("auto", "none")
        for pairs in (1, 3)
    ]
    print(f"\n| {title} | {case} |", *(" / ".join(f"{x:.1f}" for x in cell) + " |" for cell in cells))
    assert np.ravel(cells) == pytest.approx(published(f"{title} | {case}"), abs=0.5)


@pytest.mark.parametrize("method", ["auto", "none"])
def test_the_interval_is_narrow_in_clean_air_and_wide_in_dust(tmp_path, method):
    found = coverage.run(tmp_path, "mie", 1, 0.1, True, method)
    skies = found["true_aod"] < 0.1, (found["true_aerosol"] == "dust") & (found["true_aod"] > 0.3)
    clean, dust = (100 * (found["dni_u95"] / found["dni"])[rows].median() for rows in skies)
    print(f"\n| `{method}` | {clean:.2g} % | {dust:.3g} % |")
    assert [clean, dust] == pytest.approx(published(f"`{method}`"), rel=0.1) and dust > 4 * clean


@pytest.mark.parametrize("method", ["rural", 1.6])
def test_other_methods_are_measured_against_auto(tmp_path, method):
    covered = coverage.covered(coverage.run(tmp_path, "mie", 1, 0.1, True, method))
    assert 90 <= min(covered) <= max(covered) <= 99


@pytest.mark.parametrize(("side", "used"), [(20, 0.7), (30, 0.8)])
def test_a_band_that_no_model_fits_gets_the_rule(tmp_path, side, used):
    table = coverage.skies("mie", side // 10)
    table = table.drop(columns=[f"side_{sign}{angle}" for sign in "-+" for angle in range(10, side, 10)])
    found = corrected(tmp_path, table, "--forward-scatter", "none")
    errors = abs(found["dni"] - found["true_dni"]) / found["dni_u95"]
    assert errors.quantile(0.95) == pytest.approx(used, rel=0.15)


def test_both_engines_give_the_same_intervals_and_the_plain_dni(tmp_path):
    table = coverage.noisy(coverage.skies("mie", 3)[:200], 0.1, np.random.default_rng(1))
    exact, board = (corrected(tmp_path, table, "--engine", engine) for engine in ("reference", "firmware"))
    for name in ("dni_u95", "dhi_u95", "ghi_u95", "aod_u95"):
        np.testing.assert_allclose(board[name], exact[name], rtol=0.02)
    beam = (table["side_-10"] + table["side_+10"]) / 2 - table["shaded"]
    np.testing.assert_allclose(board["dni_uncorrected"], beam / np.cos(np.radians(table["zenith"])))


def test_ghi_is_as_uncertain_as_the_unshaded_reading(tmp_path):
    table = coverage.skies("mie", 1)
    found = corrected(tmp_path, coverage.noisy(table, 0.3, np.random.default_rng(2)), "--noise", 0.3)
    assert 90 <= 100 * (abs(found["ghi"] - table["unshaded"]) <= found["ghi_u95"]).mean() <= 99.5
    assert (found["ghi_u95"] / found["ghi"]).median() == pytest.approx(0.00588, rel=0.02)


def test_correct_names_what_is_not_stated(tmp_path):
    table = coverage.skies("mie", 1)[:10]
    station = coverage.station_file(tmp_path, table)
    assert "too narrow" not in chatter(tmp_path, table, "--station", station)
    keys = tomlkit.parse(station.read_text())
    del keys["channel"][1]["toa_u95_pct"]
    station.write_text(tomlkit.dumps(keys))
    assert "as nothing: toa_u95_pct of 500." in chatter(tmp_path, table, "--station", station)
    assert "as nothing: calibration_u95_pct; cosine_u95_pct; toa_u95_pct;" in chatter(tmp_path, table)


def chatter(folder, table, *options):
    table.to_csv(folder / "in.csv", index=False)
    return shadowband("correct", folder / "in.csv", "-o", folder / "out.csv", *options).stderr
