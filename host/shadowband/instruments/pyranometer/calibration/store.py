"""Putting a pyranometer's constants into station.toml. Each writer returns a phrase for what it wrote."""

from collections.abc import Mapping, MutableMapping, Sequence
from typing import Any

from shadowband.errors import ShadowbandError
from shadowband.instruments.base import Station
from shadowband.instruments.common.calibration.result import set_keys
from shadowband.instruments.pyranometer.calibration.readings import choose_pyranometer

_THERMISTOR_DIGITS = 9  # the three terms cancel in part, and must hold 0.1 mK together


def pyranometer(
    document: Any,
    station: Station,
    name: str | None,
    correction: str,
    constants: Mapping[str, float],
    warnings: list[str],
) -> str:
    """Store the constants, and turn their correction on if the instrument has the sensors for it."""
    section = choose_pyranometer(station, name)
    keys: dict[str, Any] = dict(constants)
    if correction == "net-ir":
        lacking = "" if "pyrgeometer" in station.sections else "a [[pyrgeometer]]"
    else:
        lacking = "" if section.case and (section.dome or section.barometer) else "case and dome sensors"
    if lacking:
        warnings.append(
            f'correction = "{correction}" was not turned on: {section.name} needs {lacking} for it.'
        )
    elif correction == "net-ir" and section.correction in ("dome", "ji"):
        warnings.append(
            f'{section.name} keeps correction = "{section.correction}"; net infrared is its fallback.'
        )
    else:
        keys["correction"] = correction
    set_keys(_table_of(document, station, name), keys)
    switched = f' and correction = "{correction}"' if "correction" in keys else ""
    return f"{', '.join(constants)}{switched} of {section.name}"


def thermistors(
    document: Any, station: Station, name: str | None, found: Mapping[str, Sequence[float]]
) -> str:
    """`found` holds the coefficients of the "head", or of a pyranometer's "case" and "dome"."""
    for part, coefficients in found.items():
        parent = document if part == "head" else _table_of(document, station, name)
        if part not in parent:
            raise ShadowbandError(
                f"Nothing was written: {station.source} has no {part} thermistor. Add it first."
            )
        set_keys(parent[part], {"steinhart_hart": list(coefficients)}, _THERMISTOR_DIGITS)
    return f"steinhart_hart of the {' and '.join(found)}"


def _table_of(document: Any, station: Station, name: str | None) -> MutableMapping[str, Any]:
    return document["pyranometer"][station.sections["pyranometer"].index(choose_pyranometer(station, name))]
