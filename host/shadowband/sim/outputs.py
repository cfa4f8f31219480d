"""The folder that `simulate` fills."""

import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from shadowband.errors import ShadowbandError
from shadowband.formats.output import atomic_output
from shadowband.logs.archive import Archive
from shadowband.logs.crosscheck import Crosscheck
from shadowband.logs.delimited import write_csv
from shadowband.logs.export import Export
from shadowband.logs.sources import Sources
from shadowband.sim.run import Scenario

_MARKER = ".simulated"
NAMES = ("card", "flash", "scans.csv", "truth.csv", "report.html")


def claim(out: Path) -> None:
    """Only what an earlier simulation wrote may be replaced: `card` could be the copy of a real one."""
    if out.exists() and not out.is_dir():
        raise ShadowbandError(f"{out} is a file. --out takes a folder.")
    if not (out / _MARKER).exists() and (taken := [name for name in NAMES if (out / name).exists()]):
        raise ShadowbandError(
            f"{out / taken[0]} is not from a simulation, and would be lost. Use another --out."
        )
    out.mkdir(parents=True, exist_ok=True)
    (out / _MARKER).write_text("`shadowband simulate` may replace the results in this folder.\n")


def write_truth(scenario: Scenario, folder: Path) -> None:
    """The light at the times of the scans, under the names that `scans.csv` gives it."""
    table = scenario.light.table.filter(regex=r"^(dni|dhi|ghi|aod|cloud)(_|$)")
    step_s = scenario.station.logger.interval_s
    due_s = np.arange(0, scenario.duration_s, step_s)
    rows_s = (table.index.tz_localize(None) - scenario.start).total_seconds().to_numpy()
    if scenario.light.hold:
        truth = table.iloc[np.searchsorted(rows_s, due_s, "right") - 1]
    else:
        truth = pd.DataFrame({name: np.interp(due_s, rows_s, column) for name, column in table.items()})
    times = np.datetime_as_string(scenario.start + due_s.astype("timedelta64[s]"), "s", "UTC")
    truth.set_axis(times).to_csv(folder / "truth.csv", index_label="time", float_format="%.6g")


def publish(scratch: Path, out: Path) -> None:
    for name in NAMES:
        if (out / name).is_dir():
            shutil.rmtree(out / name)
        (out / name).unlink(missing_ok=True)
        if (scratch / name).exists():
            shutil.move(scratch / name, out / name)


def check_and_export(archive: Archive, files: list[Path], out: Path) -> tuple[Crosscheck, Counter[str]]:
    """The cross-check of the logs, and how often each flag was raised."""
    from shadowband.report.page import write_report  # matplotlib is slow to load, and --serve needs none

    check = Crosscheck()
    flags: Counter[str] = Counter()
    if archive.periods:
        for log in Sources(files).logs():
            for scans in log.runs:
                check.add(scans)
                flags.update({name: int(raised.sum()) for name, raised in scans.flags.items()})
        with atomic_output(out / "scans.csv") as scratch:
            write_csv(scratch, Export(archive))
        with atomic_output(out / "report.html") as scratch:
            write_report(scratch, archive)
    return check, flags
