"""What every instrument provides, and what it may know of its station."""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

from shadowband.errors import ShadowbandError
from shadowband.record.description import Field, Flag
from shadowband.record.scans import Scans
from shadowband.record.sections import Logger, Site
from shadowband.reference.sun import Sun


class Instrument(ABC):
    """`kind` names its module in sblogger.instruments. Its flag word and `fields` follow in each record.

    Of several that give a broadband component, the one of highest `precedence` gives the station's.
    """

    kind: str
    name: str
    fields: list[Field]
    flags: list[Flag]
    precedence = 0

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


class Station(Protocol):
    """A checked station file. `instruments` holds those that have been built so far."""

    source: str
    keys: dict[str, Any]
    sections: dict[str, Any]
    site: Site
    logger: Logger
    board: dict[str, Any]
    instruments: list[Instrument]

    def instrument(self, name: str) -> Any: ...

    def changed(self, section: str, **keys: Any) -> "Station": ...

    def resolved(self) -> dict[str, Any]: ...


@dataclass(frozen=True)
class Kind:
    """`sections` gives the type of each section of station.toml that this kind owns.

    `build` returns a station's instruments of this kind. It raises BadKey for what the types cannot check.
    """

    sections: Mapping[str, Any]
    build: Callable[[Station], list[Instrument]]


def load_kind(module: str) -> Kind:
    """The `KIND` of a module below `shadowband.instruments`."""
    return importlib.import_module(f"shadowband.instruments.{module}").KIND
