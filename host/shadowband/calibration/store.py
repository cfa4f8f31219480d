"""Putting fitted constants into station.toml. Each writer returns a phrase for what it wrote."""

from collections.abc import Mapping, MutableMapping, Sequence
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import Table

from shadowband.calibration.broadband import Regression
from shadowband.calibration.thermopiles import choose_pyranometer
from shadowband.errors import ShadowbandError
from shadowband.instruments.pyranometer.sections import PyranometerSection
from shadowband.station.file import edit_station, load_station
from shadowband.station.model import Station

_DIGITS = 7
_THERMISTOR_DIGITS = 9  # the three terms cancel in part, and must hold 0.1 mK together


def top_of_atmosphere(path: Path, constants: Mapping[str, float], warnings: list[str]) -> str:
    labels = _labels(path)
    if not (known := [name for name in constants if name in labels]):
        raise _no_channel(path, list(constants), labels)
    if unknown := [name for name in constants if name not in labels]:
        warnings.append(f"{path} has no channel {', '.join(unknown)}, so no toa was stored for it.")
    with edit_station(path) as document:
        channels: Any = document["channel"]
        for name in known:
            _update(channels[labels.index(name)], {"toa": constants[name]})
    return f"toa of {', '.join(known)}"


def broadband(path: Path, winners: Mapping[str, Regression]) -> str:
    labels = _labels(path)
    if unknown := [name for fit in winners.values() for name in fit.channels if name not in labels]:
        raise _no_channel(path, unknown, labels)
    with edit_station(path) as document:
        parent = document.setdefault("broadband", tomlkit.table(is_super_table=True))
        for component, fit in winners.items():
            keys = {"channels": list(fit.channels), "coefficients": fit.coefficients, "offset": fit.offset}
            if fit.by_subtraction:
                parent.pop(component, None)  # which is how the station file asks for subtraction
                continue
            spaced = component in parent or list(document)[-1] == "broadband"
            _update(parent.setdefault(component, {}), keys)
            if not spaced and isinstance(parent[component], Table):
                parent[component].add(tomlkit.nl())
    return ", ".join(
        "DHI by subtraction" if f.by_subtraction else f"[broadband.{c}]" for c, f in winners.items()
    )


def pyranometer(
    path: Path, name: str | None, correction: str, constants: Mapping[str, float], warnings: list[str]
) -> str:
    """Store the constants, and turn their correction on if the instrument has the sensors for it."""
    station = load_station(path)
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
    with edit_station(path) as document:
        _update(_table_of(document, station, section), keys)
    switched = f' and correction = "{correction}"' if "correction" in keys else ""
    return f"{', '.join(constants)}{switched} of {section.name}"


def thermistors(path: Path, name: str | None, found: Mapping[str, Sequence[float]]) -> str:
    """`found` holds the coefficients of the "head", or of a pyranometer's "case" and "dome"."""
    station = load_station(path)
    with edit_station(path) as document:
        for part, coefficients in found.items():
            parent = (
                document
                if part == "head"
                else _table_of(document, station, choose_pyranometer(station, name))
            )
            if part not in parent:
                raise ShadowbandError(f"Nothing was written: {path} has no {part} thermistor. Add it first.")
            sensor: Any = parent[part]
            _update(sensor, {"steinhart_hart": list(coefficients)}, _THERMISTOR_DIGITS)
    return f"steinhart_hart of the {' and '.join(found)}"


def _table_of(document: Any, station: Station, section: PyranometerSection) -> MutableMapping[str, Any]:
    return document["pyranometer"][station.sections["pyranometer"].index(section)]


def _labels(path: Path) -> list[str]:
    return [channel.label for channel in load_station(path).sections.get("channel", [])]


def _no_channel(path: Path, names: Sequence[str], labels: Sequence[str]) -> ShadowbandError:
    return ShadowbandError(
        f"Nothing was written: {path} has no channel {', '.join(dict.fromkeys(names))}. "
        f"Its channels are {', '.join(labels) or 'none'}. Give the station file of this instrument."
    )


def _update(table: MutableMapping[str, Any], keys: Mapping[str, Any], digits: int = _DIGITS) -> None:
    for key, value in keys.items():
        table[key] = _rounded(value, digits)


def _rounded(value: Any, digits: int) -> Any:
    if isinstance(value, list):
        return [_rounded(item, digits) for item in value]
    return float(f"{value:.{digits}g}") if isinstance(value, float) else value
