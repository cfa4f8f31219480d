"""What correctors of tables share: the settings, constants, readings in time order, and the sun."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from pydantic import TypeAdapter, ValidationError

from sbshared.fixed import MISSING
from shadowband.errors import ShadowbandError
from shadowband.formats.table import Table
from shadowband.instruments.base import Station
from shadowband.record import messages
from shadowband.reference import sun

CELSIUS = (-70, 120, "°C")

_ROWS_PER_REPORT = 4096


@dataclass(frozen=True)
class Settings:
    """`progress` takes the fraction done. `constants` replace those of the instrument called `name`.

    `noise_pct` is the RMS error of one of a band's readings. Without it, the table's own is estimated.
    """

    engine: Literal["reference", "firmware"] = "reference"
    station: Station | None = None
    forward_scatter: str | float | None = None
    progress: Callable[[float], object] = float
    name: str | None = None
    constants: Mapping[str, Any] = field(default_factory=dict)
    noise_pct: float | None = None


def station_keys(settings: Settings, section: str, wanted: set[str]) -> dict[str, Any]:
    """The `wanted` keys of the chosen instrument, if the station has one."""
    station = settings.station
    known = {keys.name: keys for keys in station.sections.get(section, ())} if station else {}
    if settings.name and not station:
        raise ShadowbandError("--name chooses an instrument of a station file. Give --station too.")
    if settings.name not in known and (settings.name or len(known) > 1):
        raise ShadowbandError(
            f"Choose a [[{section}]] with --name. The station has {', '.join(known) or 'none'}."
        )
    if not known:
        return {}
    return known[settings.name or next(iter(known))].model_dump(include=wanted, exclude_none=True)


def validated(model: type, section: str, keys: dict[str, Any]) -> Any:
    adapter: TypeAdapter = TypeAdapter(model)
    try:
        return adapter.validate_python(keys)
    except ValidationError as error:
        problems = messages.explain(section, adapter, error, keys)
        raise ShadowbandError(
            "\n".join([*problems, "Give constants with --station or --set KEY=VALUE."])
        ) from error


class Rows:
    """A table's rows in time order."""

    def __init__(self, table: Table, settings: Settings) -> None:
        self._table = table
        self._settings = settings
        for option, value in (
            ("--forward-scatter", settings.forward_scatter),
            ("--noise", settings.noise_pct),
        ):
            if value is not None:
                table.notices.append(f"{option} applies only to a band's readings, and was not used.")
        self._order = np.argsort(table.times(), kind="stable")
        self.time = table.times()[self._order].astype("datetime64[ms]")

    def readings(self, name: str, limits: tuple[float, float, str]) -> np.ndarray:
        """NaN for an absent column, and for a value outside the limits, which a faulty sensor leaves."""
        table = self._table
        if name not in table:
            return np.full(len(table), np.nan)
        low, high, unit = limits
        values = table.numbers(name)
        outside = (values < low) | (values > high)
        if outside.any():
            row = int(np.argmax(outside))
            found = (
                f"{table.path}, line {table.line(row)}: {name} is {values[row]:g}, "
                f"outside {low:g} to {high:g} {unit}"
            )
            if np.array_equal(outside, ~np.isnan(values)):
                raise ShadowbandError(f"{found}, as are all its values. Give the column in {unit}.")
            table.notices.append(f"{found}. All {outside.sum():,} such values were taken as missing.")
        return np.where(outside, np.nan, values)[self._order]

    def zenith(self) -> np.ndarray:
        """From the table's own column, or its place, or the station's; else NaN."""
        given = self.readings("zenith", (0, 180, "degrees"))
        station = self._settings.station
        if "latitude" in self._table and "longitude" in self._table:
            place = (
                self.readings("latitude", (-90, 90, "degrees")),
                self.readings("longitude", (-180, 360, "degrees")),
            )
            computed = sun.position(self.time, *place)
        elif station:
            site = station.site
            computed = sun.position(
                self.time, site.latitude, site.longitude, site.pressure_hpa, site.temperature_c
            )
        else:
            return given
        return np.where(np.isnan(given), computed.zenith, given)

    def integers(self, *columns: np.ndarray) -> Iterator[list[int]]:
        """Row by row for the integer code, showing progress."""
        block = np.nan_to_num(np.rint(np.column_stack(columns)), nan=MISSING).astype(np.int64)
        for start in range(0, len(block), _ROWS_PER_REPORT):
            yield from block[start : start + _ROWS_PER_REPORT].tolist()
            self._settings.progress(min((start + _ROWS_PER_REPORT) / len(block), 1))

    def in_input_order(self, columns: dict[str, Any]) -> dict[str, Any]:
        back = np.argsort(self._order)
        return {name: column[back] for name, column in columns.items()}


def floats(integers: Any, scale: int = 1000) -> np.ndarray:
    return np.where(np.equal(integers, MISSING), np.nan, np.divide(integers, scale))
