import numpy as np
import pandas as pd
import pytest

from support.tables import corrected, refusal, timed

engines = pytest.mark.parametrize("engine", ["reference", "firmware"])


def head(rows, step="10s", **columns):
    return timed(
        {f"tp{number}": column for number, column in enumerate(np.transpose(rows), 1)} | columns, step=step
    )


@engines
def test_the_published_algorithm(tmp_path, engine):
    table = head([[850, 50, 400, 52, 849, 700, 51], [100, 101, 100, 102, 100, 100, 101], [np.nan, *[5] * 6]])
    found = corrected(tmp_path, table, "--engine", engine)
    assert list(found) == [*table, "ghi", "dhi", "sunshine", "ghi_u95", "dhi_u95", "flags"]
    expected = [[906.3, 116.28, 1], [230.28, 230.28, 0], [np.nan] * 3]
    np.testing.assert_allclose(found[["ghi", "dhi", "sunshine"]], expected, atol=0.01)
    assert found["flags"].tolist() == ["", "", "missing_reading"]


@engines
@pytest.mark.parametrize("step_s", [0.5, 10, 60, 600])
@pytest.mark.parametrize("rate", [20, -20])
def test_steady_warming_is_removed_from_every_row(tmp_path, engine, step_s, rate):
    seconds = np.arange(0, 1800, step_s)
    body = np.round(15 + rate * seconds / 3600, 3)
    table = head(np.full((len(seconds), 7), 19 / 2.28 - 0.3 * rate), f"{step_s}s", body_c=body)
    found = corrected(tmp_path, table.sample(frac=1, random_state=1), "--engine", engine)
    assert abs(found[["ghi", "dhi"]] - 19).max(axis=None) < 0.1 and (found["flags"] == "").all()


@engines
def test_rows_without_a_rate_are_flagged(tmp_path, engine):
    table = head(np.full((4, 7), 10), "60s", body_c=[20, np.nan, 20, 20])
    assert (
        corrected(tmp_path, table, "--engine", engine)["flags"].tolist() == ["warming_unknown"] * 2 + [""] * 2
    )


@engines
def test_dark_offsets_and_dni(tmp_path, engine):
    table = head([[852, 51, 400, 54, 849, 700, 53]] * 3, zenith=[60, 87, 120])
    found = corrected(tmp_path, table, "--engine", engine, "--set", "dark=[2, 1, 0, 0, 0, 0, 0]")
    np.testing.assert_allclose(found["dni"], [1580.04, np.nan, np.nan], atol=0.02)
    assert found["flags"].tolist() == ["", "low_sun", ""]


def test_the_engines_agree_on_a_ragged_record(tmp_path):
    rng = np.random.default_rng(3)
    count = 2000
    body = np.where(rng.random(count) < 0.01, np.nan, np.round(20 + np.cumsum(rng.normal(0, 0.02, count)), 3))
    table = head(rng.uniform(-30, 1600, (count, 7)), body_c=body, latitude=36, longitude=-90)
    table["time"] += pd.to_timedelta(
        np.cumsum(rng.choice([-10, 0, 7, 4000], count, p=[0.2, 0.5, 0.29, 0.01])), "s"
    )
    exact, board = (corrected(tmp_path, table, "--engine", engine) for engine in ("reference", "firmware"))
    np.testing.assert_allclose(board[["ghi", "dhi"]], exact[["ghi", "dhi"]], atol=0.1)
    np.testing.assert_allclose(board["dni"], exact["dni"], rtol=2e-4, atol=0.1)
    assert board["flags"].equals(exact["flags"]) and exact["dni"].notna().sum() > 500


def test_refusals(tmp_path):
    table = head([[1] * 7])
    assert "has no column tp3" in refusal(tmp_path, table.drop(columns="tp3"))
    assert "Give the column in °C" in refusal(tmp_path, table.assign(body_c=293.15))
    assert "a list of 7 items" in refusal(tmp_path, table, "--set", "dark=[1, 2]")


def test_the_aureole_is_in_doubt_while_the_sun_shines_and_drops_out_of_ghi(tmp_path):
    sunlit = {"tp1": [700.0, 200]}
    table = timed({f"tp{n}": [200.0, 200] for n in range(1, 8)} | sunlit | {"zenith": 60})
    bare = corrected(tmp_path, table, "--set", "dark=0")
    assert list(bare["dhi_u95"] / bare["dhi"]) == pytest.approx([0.114, 0.054], abs=0.001)
    assert bare["ghi_u95"][0] < 0.55 * bare["dhi_u95"][0] and bare["dni_u95"][0] > 2 * 0.1 * bare["dhi"][0]
    stated = corrected(tmp_path, table, "--set", "dark=0", "--set", "calibration_u95_pct=5")
    for name in ("ghi", "dhi", "dni"):
        np.testing.assert_allclose(stated[f"{name}_u95"], np.hypot(bare[f"{name}_u95"], 0.05 * bare[name]))
