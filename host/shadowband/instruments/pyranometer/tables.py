"""A pyranometer's signal, or its irradiance by one constant, with the readings of its correction."""

from typing import Any

import numpy as np

from sbshared import pyranometer
from shadowband.errors import ShadowbandError
from shadowband.formats.table import Table
from shadowband.instruments.common.tables import CELSIUS, Rows, Settings, floats, station_keys, validated
from shadowband.instruments.pyranometer import uncertainty
from shadowband.instruments.pyranometer.sections import Constants
from shadowband.instruments.pyranometer.thermopile import integer_pyranometer
from shadowband.record.budget import omissions
from shadowband.record.scans import flag_text
from shadowband.reference import pyranometer as reference

RECOGNISED_BY = ("thermopile_mv", "irradiance", "case_c", "net_ir")

_IMPLIED = {"c": "ji", "f": "ji", "dome_a": "dome", "net_ir_a": "net-ir"}
_FLAGS = ("leak", "dome_implausible", "net_ir_fallback", "uncorrected")
_ANY_SENSITIVITY = 10.0  # it cancels, for irradiance and any correction but Ji's
_LONGEST_ROW_S = 600

_Results = tuple[np.ndarray, np.ndarray, np.ndarray, dict[str, np.ndarray]]


def correct(table: Table, settings: Settings) -> dict[str, Any]:
    constants = _constants(table, settings)
    result = constants.quantity
    # A table that has been corrected before still holds its original reading.
    source = _need(table, "thermopile_mv", f"{result}_uncorrected", "irradiance", result)
    sealed = "dome_hpa" in table and "dome_c" not in table
    by_dome = constants.correction in ("dome", "ji")
    if by_dome:
        _need(table, "case_c")
        _need(table, "dome_c", "dome_hpa")
        if sealed and constants.hpa_per_k is None:
            raise ShadowbandError(
                f"{table.path} has dome_hpa, which needs --set hpa_per_k=N or a station with it."
            )
    elif constants.correction == "net-ir":
        _need(table, "net_ir")
    else:
        table.notices.append('The correction is "none", so the thermal offset is still in the results.')
    meter = constants.meter(sealed)

    rows = Rows(table, settings)
    mv_per_unit, unit = (1, "mV") if source == "thermopile_mv" else (meter.sensitivity / 1000, "W/m²")
    top = constants.range_mv / mv_per_unit
    signal = rows.readings(source, (-top, top, unit)) * mv_per_unit
    conditions = reference.Conditions(
        rows.readings("case_c", CELSIUS),
        rows.readings("dome_c", CELSIUS),
        rows.readings("dome_hpa", (100, 2000, "hPa")),
        rows.readings("net_ir", (-400, 150, "W/m², net (sky minus instrument)")),
    )
    night_s = np.zeros(len(table))
    if sealed and by_dome:
        steps_s = np.diff(rows.time.astype("datetime64[s]").astype(np.int64), prepend=0)
        night_s = np.minimum(steps_s, _LONGEST_ROW_S) * (rows.zenith() >= reference.NIGHT_ZENITH)
        night_s[0] = 0
        if not night_s.any():
            table.notices.append("No row is known to be at night, so the seal was not checked for a leak.")
    if settings.engine == "firmware":
        corrected, plain, dome, flags = _firmware(rows, meter, signal, conditions, night_s)
    else:
        corrected, plain, dome, flags = _reference(meter, signal, conditions, night_s)
    flags["missing_reading"] = np.isnan(signal)
    columns = {result: corrected, f"{result}_uncorrected": plain}
    if meter.hpa_per_k:
        columns["barometric_dome_c"] = dome
    mu = np.cos(np.radians(rows.zenith())) if constants.cosine_u95_pct else np.full(len(table), np.nan)
    budget = uncertainty.budget(constants, "", corrected, plain, np.zeros(len(table)), mu, flags)
    columns[f"{result}_u95"] = budget.u95
    table.notices += filter(None, [omissions(budget.unstated)])
    return rows.in_input_order(columns | {"flags": flag_text(flags, len(table))})


def _constants(table: Table, settings: Settings) -> Constants:
    keys = station_keys(settings, "pyranometer", set(Constants.model_fields))
    if not keys and not settings.constants:
        raise ShadowbandError(
            f"{table.path} holds a pyranometer's readings, which need its constants. Give --station with a "
            "[[pyranometer]] section, or the keys of one, like --set sensitivity=7.33 --set dome_a=2.8."
        )
    if keys.get("correction", "none") == "none":
        keys["correction"] = next(
            (name for key, name in _IMPLIED.items() if key in settings.constants), "none"
        )
    keys |= settings.constants
    if "thermopile_mv" not in table and "c" not in keys:
        keys.setdefault("sensitivity", _ANY_SENSITIVITY)
    return validated(Constants, "pyranometer", keys)


def _need(table: Table, *names: str) -> str:
    for name in names:
        if name in table:
            return name
    raise ShadowbandError(
        f"{table.path} has no column {' or '.join(dict.fromkeys(names))}, which this correction needs. "
        f"Its columns are {', '.join(table.columns[:30])}."
    )


def _reference(
    meter: reference.Pyranometer, signal: np.ndarray, conditions: reference.Conditions, night_s: np.ndarray
) -> _Results:
    leaking = reference.check_seal(meter, signal, conditions, night_s)
    method, conditions, flags = reference.choose(meter, conditions, leaking)
    corrected = reference.correct(meter, method, signal, conditions)
    return corrected, reference.one_constant(meter, signal), conditions.dome, flags


def _firmware(
    rows: Rows,
    exact: reference.Pyranometer,
    signal: np.ndarray,
    conditions: reference.Conditions,
    night_s: np.ndarray,
) -> _Results:
    meter = pyranometer.Pyranometer(integer_pyranometer(exact))
    scaled = (
        1000 * conditions.case,
        1000 * conditions.dome,
        1600 * conditions.pressure,
        1000 * conditions.net_ir,
    )
    stored = []
    for signal_nv, seconds, *readings in rows.integers(1e6 * signal, night_s, *scaled):
        meter.case_mc, meter.dome_mc, meter.pressure_q4, meter.net_ir_mw = readings
        word = pyranometer.choose(meter, signal_nv, seconds)
        results = pyranometer.correct(meter, signal_nv), pyranometer.one_constant(meter, signal_nv)
        stored.append([*results, meter.dome_mc, word])
    corrected, plain, dome, words = np.array(stored).T
    flags = {name: words & getattr(pyranometer, name.upper()) != 0 for name in _FLAGS}
    return floats(corrected), floats(plain), floats(dome), flags
