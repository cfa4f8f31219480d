"""Tests across the station's broadband values. They run wherever there are any."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sbshared import checks
from shadowband.instruments.base import Instrument, Kind, Station
from shadowband.instruments.common.sampled import Interval
from shadowband.record.description import Field, Flag
from shadowband.record.messages import BadKey
from shadowband.record.quantities import COMPONENTS
from shadowband.record.scans import Scans
from shadowband.record.sections import Label, Section
from shadowband.reference import checks as reference
from shadowband.reference.sun import Sun


class ChecksSection(Section):
    """Each key names the instrument that gives that component."""

    ghi: Label | None = None
    dhi: Label | None = None
    dni: Label | None = None


_ORDER = tuple(reversed(COMPONENTS))  # of the record, the flags and the arguments of `compare`


class Checks(Instrument):
    """`watched` gives the component of every broadband field, and `compared` one field per component.

    A compared field is repeated under the plain name ghi, dhi or dni if no instrument has that name.
    """

    kind = name = "checks"

    def __init__(self, watched: dict[str, str], compared: dict[str, Field], station: Station) -> None:
        self.watched = watched
        self.compared = {component: field.name for component, field in compared.items()}
        self.pressure_hpa = station.site.pressure_hpa
        self.interval = Interval(station)
        self.of_means = "ghi" not in compared or compared["ghi"].relation == "mean"
        self.record = {
            key: replace(field, name=key, relation="copy", of=field.name)
            for key, field in compared.items()
            if key not in watched
        }
        self.flags = [self.fault_flag(), *_comparison_flags(self.compared)]
        self.flags += [
            Flag(
                f"{name}_limit",
                checks.FIRST_LIMIT << index,
                f"{name} is outside BSRN's physically possible limits",
                "At night, correct the thermal offset; by day, check the calibration and the clock",
            )
            for index, name in enumerate(watched)
        ]

    def compile(self, at: Mapping[str, int]) -> dict[str, Any]:
        return {
            "copies": [[at[self.compared[field.name]], at[field.name]] for field in self.fields],
            "compared": dict.fromkeys(_ORDER) | {key: at[name] for key, name in self.compared.items()},
            "watched": [[at[name], getattr(checks, key.upper())] for name, key in self.watched.items()],
            "lag_q28": self.interval.lag_q28 if self.of_means else 0,
            "pressure_pa": round(100 * self.pressure_hpa),
        }

    def recompute(self, scans: Scans, sun: Sun) -> None:
        values = scans.values
        values.update({field.name: values[self.compared[field.name]] for field in self.fields})
        nothing = np.full(len(scans), np.nan)
        ghi, dhi, dni = (values[self.compared[key]] if key in self.compared else nothing for key in _ORDER)
        mu = self.interval.mu(sun) if self.of_means else sun.mu
        scans.flags.update(reference.compare(ghi, dhi, dni, mu, self.pressure_hpa))
        mu = np.maximum(mu, sun.mu)
        for name, component in self.watched.items():
            scans.flags[f"{name}_limit"] = reference.impossible(values[name], component, mu, sun.distance)


def _comparison_flags(compared: dict[str, str]) -> list[Flag]:
    ghi, dhi, dni = (compared.get(key, key) for key in _ORDER)
    return [
        Flag(
            "closure",
            checks.CLOSURE,
            f"{ghi} differs from {dhi} + {dni} · μ by over 8 %, or 15 % with a low sun",
            "Clean and level the instruments, and check the tracker",
        ),
        Flag(
            "diffuse_above_global",
            checks.DIFFUSE_ABOVE_GLOBAL,
            f"{dhi} exceeds {ghi} by over 5 %, or 10 % with a low sun",
            "Clean the global instrument, and check the shading of the diffuse one",
        ),
        Flag(
            "below_rayleigh",
            checks.BELOW_RAYLEIGH,
            f"{dhi} is below the diffuse of a sky with no aerosol",
            "Correct its thermal offset, and check its calibration",
        ),
    ]


def build(station: Station) -> list[Instrument]:
    section = station.sections.get("checks", ChecksSection())
    watched: dict[str, str] = {}
    compared = {}
    for component in _ORDER:
        sources = {
            instrument.name: field
            for instrument in sorted(station.instruments, key=lambda instrument: -instrument.precedence)
            for field in instrument.fields
            if field.is_broadband and field.quantity == component
        }
        chosen = getattr(section, component)
        if chosen and chosen not in sources:
            allowed = f"an instrument that gives {component}: {', '.join(sources) or 'the station has none'}"
            raise BadKey(f"[checks] {component}", chosen, allowed)
        if sources:
            compared[component] = sources[chosen or next(iter(sources))]
            for instrument in station.instruments if compared[component].name != component else ():
                instrument.also_spoil(compared[component].name, component)
        watched |= {field.name: component for field in sources.values()}
    return [Checks(watched, compared, station)] if watched else []


KIND = Kind({"checks": ChecksSection}, build)
