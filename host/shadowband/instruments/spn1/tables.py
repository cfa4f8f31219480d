"""The seven calibrated detectors of an SPN1 head."""

from array import array
from typing import Any

import numpy as np
import pandas as pd

from sbshared import spn1
from sbshared.fixed import MISSING
from shadowband.errors import ShadowbandError
from shadowband.formats.table import Table
from shadowband.instruments.common.tables import CELSIUS, Rows, Settings, floats, station_keys, validated
from shadowband.instruments.spn1 import uncertainty
from shadowband.instruments.spn1.sections import Constants
from shadowband.record.budget import omissions
from shadowband.record.scans import flag_text
from shadowband.reference import spn1 as reference

RECOGNISED_BY = tuple(f"tp{number}" for number in range(1, 8))

_WATTS = (-200, 3000, "W/m²")


def correct(table: Table, settings: Settings) -> dict[str, Any]:
    if lacking := [name for name in RECOGNISED_BY if name not in table]:
        raise ShadowbandError(
            f"{table.path} has no column {', '.join(lacking)}. An SPN1 head has tp1 to tp7."
        )
    keys = station_keys(settings, "spn1", set(Constants.model_fields))
    constants = validated(Constants, "spn1", keys | dict(settings.constants))
    rows = Rows(table, settings)
    light = np.column_stack([rows.readings(name, _WATTS) for name in RECOGNISED_BY]) - constants.darks
    body, mu = rows.readings("body_c", CELSIUS), np.cos(np.radians(rows.zenith()))
    on_board = settings.engine == "firmware"
    milliseconds = rows.time.astype(np.int64)
    rate = _rate(rows, milliseconds, body, on_board)
    # Unlike a logger, we can look ahead where there is nothing to look back to.
    rate = np.where(np.isnan(rate), -_rate(rows, -milliseconds[::-1], body[::-1], on_board)[::-1], rate)
    if on_board:
        columns, flags = _firmware(rows, light, rate, mu, constants.warming)
    else:
        ghi, dhi, flags = reference.split(light + reference.warming_error(rate, constants.warming)[:, None])
        dni, low_sun = reference.direct_normal(ghi, dhi, mu)
        columns = {"ghi": ghi, "dhi": dhi, "dni": dni, "sunshine": reference.sunshine(ghi, dhi)}
        flags |= low_sun
    warming = reference.warming_error(rate, constants.warming)
    budgets = uncertainty.budgets(constants, "", columns, mu, constants.dark is None, warming)
    columns |= {f"{component}_u95": budget.u95 for component, budget in budgets.items()}
    table.notices += filter(None, [omissions(budgets["ghi"].unstated)])
    if np.isnan(mu).all():
        del columns["dni"], columns["dni_u95"]
    flags["missing_reading"] = np.isnan(light).any(axis=1)
    flags["warming_unknown"] = np.isnan(rate) & ("body_c" in table)
    columns["sunshine"] = pd.array(columns["sunshine"], "Int64")
    return rows.in_input_order(columns | {"flags": flag_text(flags, len(table))})


def _rate(rows: Rows, milliseconds: np.ndarray, body: np.ndarray, on_board: bool) -> np.ndarray:
    if not on_board or np.isnan(body).all():
        return reference.warming_rate(body, *reference.look_back(milliseconds, body))
    in_two_minutes = np.searchsorted(milliseconds, milliseconds + 120_000, "right") - np.arange(len(body))
    history = spn1.History(int(in_two_minutes.max()) + 3)
    rates = []
    for elapsed_ms, body_mc in rows.integers(np.diff(milliseconds, prepend=milliseconds[0]), 1000 * body):
        earlier_mc = spn1.look_back(history, elapsed_ms, body_mc)
        rates.append(spn1.warming_rate(body_mc, earlier_mc, history.span_ms))
    return floats(rates)


def _firmware(
    rows: Rows, light: np.ndarray, rate: np.ndarray, mu: np.ndarray, warming: float
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    results, stored = array("i", [0] * 3), []
    for rate_mk_h, mu_q28, *light_mw in rows.integers(1000 * rate, 2**28 * mu, 1000 * light):
        error_mw = spn1.warming_error(rate_mk_h, round(warming * 2**20))
        word = spn1.split(array("i", [mw if mw == MISSING else mw + error_mw for mw in light_mw]), results, 0)
        results[2] = MISSING
        if mu_q28 != MISSING:
            word |= spn1.direct_normal(results, 0, mu_q28)
        stored.append([*results, spn1.sunshine(results[0], results[1]), word])
    ghi, dhi, dni, sunshine, words = np.array(stored).T
    columns = {"ghi": floats(ghi), "dhi": floats(dhi), "dni": floats(dni), "sunshine": floats(sunshine, 1)}
    return columns, {"dead_detector": words & spn1.DEAD_DETECTOR != 0, "low_sun": words & spn1.LOW_SUN != 0}
