"""The cap method of `calibrate pyranometer`."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from shadowband.calibration.capping import LOG_INTERVAL_S, Record, marked_cappings, timed_cappings
from shadowband.calibration.readings import complete_rows, seconds
from shadowband.calibration.regression import rms
from shadowband.calibration.seal import dome_temperature
from shadowband.calibration.sources import Inputs, kind
from shadowband.cli.calibrate._common import Result, aligned, estimate
from shadowband.cli.calibrate._thermal import READING, TEMPERATURES, Settings, uncorrected
from shadowband.errors import ShadowbandError
from shadowband.reference.pyranometer import exchange


def cap(
    data: pd.DataFrame,
    inputs: Inputs,
    settings: Settings,
    dome: tuple[float, float] | None,
    times: Sequence[datetime],
) -> Result:
    logs = kind(inputs.paths[0]) == "log"
    if logs != bool(times):
        raise ShadowbandError(
            "Give the time of each capping with --capped-at for logs, and as a column capped in tables."
        )
    if logs and data.index.to_series().diff().median() > pd.Timedelta(seconds=LOG_INTERVAL_S):
        raise ShadowbandError(
            "The logged means are too long for a capping test: the dome cools under the cap. "
            f"Repeat it with [logger] interval_s = {LOG_INTERVAL_S}."
        )
    if not dome and "estimate" not in data:
        raise ShadowbandError("There is no estimate to test. Give --dome A B, or a column estimate in W/m².")
    needs = [READING, *([] if logs else [["capped"]]), *(TEMPERATURES if dome else [["estimate"]])]
    data = complete_rows(data, needs, inputs.warnings)
    if dome:
        dome_c, _ = dome_temperature(data, np.zeros(len(data), bool), settings.seal, inputs.warnings)
        data = data.assign(estimate=dome[0] * exchange(dome_c, data["case_c"].to_numpy()) + dome[1])
    record = Record(seconds(data), uncorrected(data, settings), data["estimate"].to_numpy())
    if logs:
        tests = timed_cappings(
            record, [(time - data.index[0]).total_seconds() for time in times], inputs.warnings
        )
    else:
        tests = marked_cappings(record, data["capped"].to_numpy() != 0, inputs.warnings)
    errors = np.array([test.estimate - test.true_offset for test in tests])
    uncertainty = np.std(errors, ddof=1) / np.sqrt(len(errors)) if len(errors) > 1 else np.nan
    rows = [
        (
            f"{(data.index[0] + pd.Timedelta(seconds=test.second)).isoformat()}Z",
            test.true_offset,
            test.estimate,
            error,
        )
        for test, error in zip(tests, errors, strict=True)
    ]
    keys = ("time", "true_offset", "estimate", "difference")
    values = {
        "method": "cap",
        "tests": [dict(zip(keys, row, strict=True)) for row in rows],
        **{"mean_difference": errors.mean(), "mean_difference_uncertainty": uncertainty, "rms": rms(errors)},
    }
    lines = aligned([keys, *((time, *(f"{value:+.2f}" for value in rest)) for time, *rest in rows)])
    lines.append(
        f"Estimate minus truth: {estimate(errors.mean(), uncertainty, '+.2f')} W/m2, {rms(errors):.2f} RMS"
    )
    return Result(
        values, lines, lambda plots: plots.capping(record.seconds, record.reading, tests), nothing_to_store
    )


def nothing_to_store(station: Path) -> str:
    raise ShadowbandError(f"A capping test fits no constant to write to {station}. Leave out --write.")
