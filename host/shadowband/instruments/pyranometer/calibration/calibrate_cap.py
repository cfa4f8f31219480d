"""The cap method of `calibrate pyranometer`."""

from typing import Any

import numpy as np
import pandas as pd

from shadowband.errors import ShadowbandError
from shadowband.instruments.base import Station
from shadowband.instruments.common.calibration.inputs import Inputs
from shadowband.instruments.common.calibration.result import Result, aligned, estimate
from shadowband.instruments.common.regression import rms
from shadowband.instruments.pyranometer.calibration import capping, plots, readings
from shadowband.instruments.pyranometer.calibration.seal import dome_temperature
from shadowband.instruments.pyranometer.calibration.settings import Settings
from shadowband.reference.pyranometer import exchange


def cap(data: pd.DataFrame, inputs: Inputs, settings: Settings) -> Result:
    if inputs.station:
        _nothing_to_store(None, inputs.station)
    logs, dome, times = inputs.paths[0] not in inputs.tables, settings.dome, settings.capped_at
    if logs != bool(times):
        raise ShadowbandError(
            "Give the time of each capping with --capped-at for logs, and as a column capped in tables."
        )
    if logs and data.index.to_series().diff().median() > pd.Timedelta(seconds=capping.LOG_INTERVAL_S):
        raise ShadowbandError(
            "The logged means are too long for a capping test: the dome cools under the cap. "
            f"Repeat it with [logger] interval_s = {capping.LOG_INTERVAL_S}."
        )
    if not dome and "estimate" not in data:
        raise ShadowbandError("There is no estimate to test. Give --dome A B, or a column estimate in W/m².")
    needs = [
        readings.READING,
        *([] if logs else [["capped"]]),
        *(readings.TEMPERATURES if dome else [["estimate"]]),
    ]
    data = readings.complete_rows(data, needs, inputs.warnings)
    if dome:
        dome_c, _ = dome_temperature(data, np.zeros(len(data), bool), settings, inputs.warnings)
        data = data.assign(estimate=dome[0] * exchange(dome_c, data["case_c"].to_numpy()) + dome[1])
    record = capping.Record(
        readings.seconds(data), readings.uncorrected(data, settings.one_constant), data["estimate"].to_numpy()
    )
    if logs:
        starts = [(time - data.index[0]).total_seconds() for time in times]
        tests = capping.timed_cappings(record, starts, inputs.warnings)
    else:
        tests = capping.marked_cappings(record, data["capped"].to_numpy() != 0, inputs.warnings)
    errors = np.array([test.estimate - test.true_offset for test in tests])
    uncertainty = np.std(errors, ddof=1) / np.sqrt(len(errors)) if len(errors) > 1 else np.nan
    stamps = [f"{(data.index[0] + pd.Timedelta(seconds=test.second)).isoformat()}Z" for test in tests]
    rows = [(stamp, t.true_offset, t.estimate, e) for stamp, t, e in zip(stamps, tests, errors, strict=True)]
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
        values, lines, lambda: plots.capping(record.seconds, record.reading, tests), _nothing_to_store
    )


def _nothing_to_store(document: Any, station: Station) -> str:
    raise ShadowbandError(f"A capping test fits no constant to write to {station.source}. Leave out --write.")
