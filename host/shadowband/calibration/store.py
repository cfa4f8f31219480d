"""Putting fitted constants into station.toml. Each writer returns a phrase for what it wrote."""

from collections.abc import Mapping, MutableMapping, Sequence
from pathlib import Path
from typing import Any

import tomlkit

from shadowband.calibration.broadband import Regression
from shadowband.errors import ShadowbandError
from shadowband.station.file import edit_station, load_station

_DIGITS = 6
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
            _update(parent.setdefault(component, {}), keys)
    return ", ".join(f"[broadband.{component}]" for component in winners)


def pyranometer(path: Path, name: str | None, constants: Mapping[str, Any]) -> str:
    raise NotImplementedError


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
