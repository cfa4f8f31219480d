"""Run `shadowband correct` on a DataFrame."""

import pandas as pd

from support.rig import shadowband


def timed(columns, start="2026-06-22T16:00", step="10s"):
    table = pd.DataFrame(columns)
    table.insert(0, "time", pd.date_range(start, periods=len(table), freq=step, tz="UTC"))
    return table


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
