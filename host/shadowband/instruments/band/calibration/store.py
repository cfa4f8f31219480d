"""Putting a band's constants into station.toml. Each writer returns a phrase for what it wrote."""

from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit
from tomlkit.items import Table

from shadowband.errors import ShadowbandError
from shadowband.instruments.band.calibration.broadband import Regression
from shadowband.instruments.band.calibration.toa import Constant
from shadowband.instruments.base import Station
from shadowband.instruments.common.calibration.result import set_keys


def top_of_atmosphere(
    document: Any, station: Station, constants: Mapping[str, Constant], warnings: list[str]
) -> str:
    keys: dict[str, dict[str, Any]] = {
        name: {
            "toa": constant.toa,
            "toa_u95_pct": min(round(196 * float(constant.toa_uncertainty) / constant.toa, 2), 50.0),
            "toa_from_langley": True,
        }
        for name, constant in constants.items()
    }
    return channel_keys(document, station, "toa", keys, warnings)


def channel_keys(
    document: Any, station: Station, what: str, keys: Mapping[str, Mapping[str, Any]], warnings: list[str]
) -> str:
    """`keys` is by channel, and `what` names the chief one."""
    labels = _labels(station)
    if not (known := [name for name in keys if name in labels]):
        raise _no_channel(station, list(keys), labels)
    if unknown := [name for name in keys if name not in labels]:
        warnings.append(
            f"{station.source} has no channel {', '.join(unknown)}, so no {what} was stored for it."
        )
    for name in known:
        set_keys(document["channel"][labels.index(name)], keys[name])
    return f"{what} of {', '.join(known)}"


def broadband(document: Any, station: Station, winners: Mapping[str, Regression]) -> str:
    labels = _labels(station)
    if unknown := [name for fit in winners.values() for name in fit.channels if name not in labels]:
        raise _no_channel(station, unknown, labels)
    parent = document.setdefault("broadband", tomlkit.table(is_super_table=True))
    for component, fit in winners.items():
        keys = {"channels": list(fit.channels), "coefficients": fit.coefficients, "offset": fit.offset}
        if fit.by_subtraction:
            parent.pop(component, None)  # which is how the station file asks for subtraction
            continue
        spaced = component in parent or list(document)[-1] == "broadband"
        set_keys(parent.setdefault(component, {}), keys)
        if not spaced and isinstance(parent[component], Table):
            parent[component].add(tomlkit.nl())
    return ", ".join(
        "DHI by subtraction" if f.by_subtraction else f"[broadband.{c}]" for c, f in winners.items()
    )


def _labels(station: Station) -> list[str]:
    return [channel.label for channel in station.sections.get("channel", [])]


def _no_channel(station: Station, names: Sequence[str], labels: Sequence[str]) -> ShadowbandError:
    return ShadowbandError(
        f"Nothing was written: {station.source} has no channel {', '.join(dict.fromkeys(names))}. "
        f"Its channels are {', '.join(labels) or 'none'}. Give the station file of this instrument."
    )
