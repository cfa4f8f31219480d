"""One module per kind of instrument, found by being here. Modules that start with _ are parts of those.

Each has `ORDER` (its place in a record; it may use the results of kinds before it), `SECTIONS` (the
sections of station.toml that it owns, with their types) and `build(station)`, which returns its
Instruments and raises BadKey for what the section types cannot check alone.
"""

import importlib
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from types import ModuleType
from typing import Any

from shadowband.errors import ShadowbandError
from shadowband.logs.description import Field, Flag
from shadowband.logs.scans import Scans
from shadowband.reference.sun import Sun


class Instrument(ABC):
    """`kind` names its module in sblogger.instruments. Its flag word and `fields` follow in each record."""

    kind: str
    name: str
    fields: list[Field]
    flags: list[Flag]

    @property
    def flag_word(self) -> str:
        return f"flags_{self.name}"

    def fault_flag(self) -> Flag:
        """Bit 0 of every flag word."""
        return Flag(
            f"{self.name}_fault",
            1,
            f"A chip of {self.name} did not answer; what it reads is missing",
            "The log's events name the chip: check its wiring and supply",
        )

    def also_spoil(self, source: str, derived: str) -> None:
        """Have the flags that spoil one field spoil another that is made from it."""
        self.flags = [
            replace(flag, spoils=(*flag.spoils, derived)) if flag.spoils_field(source) else flag
            for flag in self.flags
        ]

    def inputs(self) -> dict[str, str]:
        """The converter inputs it uses, by the key that names each, so that none is used twice."""
        return {}

    def wiring(self) -> dict[str, Any]:
        """The keys that give the raw fields their meaning, which a recomputation therefore cannot change."""
        return {}

    def check_same_wiring(self, logged: "Instrument", source: str) -> None:
        before = logged.wiring()
        for key, value in self.wiring().items():
            if before.get(key, value) != value:
                raise ShadowbandError(
                    f"{source}: {key} is {value}, but the log was recorded with {before[key]}. "
                    "Use the logged value to recompute this log."
                )

    @abstractmethod
    def compile(self, at: Mapping[str, int]) -> dict[str, Any]:
        """The integers for the firmware's instrument. `at` gives any field's place in the record."""

    @abstractmethod
    def recompute(self, scans: Scans, sun: Sun) -> None:
        """Put new arrays in `scans` for its results and for the flags that follow from raw fields."""

    def simulate(self) -> dict[str, Any] | None:
        """The settings of its hardware in the simulated station; "kind" names a module in sbsim.parts."""
        return None


@cache
def kinds() -> list[ModuleType]:
    names = [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]
    return sorted((importlib.import_module(f"{__name__}.{name}") for name in names), key=lambda m: m.ORDER)
