"""Run `shadowband correct` on a DataFrame."""

import numpy as np
import pandas as pd

from support.rig import shadowband


def timed(columns, start="2026-06-22T16:00", step="10s"):
    table = pd.DataFrame(columns)
    table.insert(0, "time", pd.date_range(start, periods=len(table), freq=step, tz="UTC"))
    return table


def repeated(scan, times, step="20s"):
    """The rows of one scan again and again."""
    table = pd.concat([scan] * times, ignore_index=True)
    table["time"] = pd.date_range(scan["time"].iloc[0], periods=times, freq=step).repeat(len(scan))
    return table


def noisy(table, percent, seed=1):
    """Each of a band's readings times 1 + percent / 100 · N(0, 1)."""
    readings = table.filter(regex="^side_|shaded")
    return table.assign(**readings * np.random.default_rng(seed).normal(1, percent / 100, readings.shape))


def corrected(folder, table, *options):
    result = _run(folder, table, options)
    assert result.exit_code == 0, result.stderr
    return pd.read_csv(folder / "out.csv", dtype={"flags": object}).fillna({"flags": ""})


def refusal(folder, table, *options):
    result = _run(folder, table, options)
    assert result.exit_code != 0 and not (folder / "out.csv").exists()
    return result.stderr


def _run(folder, table, options):
    (folder / "out.csv").unlink(missing_ok=True)
    table.to_csv(folder / "in.csv", index=False)
    return shadowband("correct", folder / "in.csv", "-o", folder / "out.csv", *options)
