"""What every instrument provides, and what it may know of its station."""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

from shadowband.errors import ShadowbandError
from shadowband.record.budget import Budget
from shadowband.record.description import Field, Flag
from shadowband.record.scans import Scans
from shadowband.record.sections import Logger, Site
from shadowband.reference.sun import Sun

# A list is a block that the firmware indexes from its start, and a dict is a part with a config of its own.
# None is a field that this station lacks.
Record = dict[str, "Field | list[Field] | Record | None"]


class Instrument(ABC):
    """`kind` names its module in sblogger.instruments, and its part in sbsim.parts if it has hardware.

    `record` declares what follows its flag word in each scan, by the keys that the firmware knows.
    Of several that give a broadband component, the one of highest `precedence` gives the station's.
    """

    kind: str
    name: str
    record: Record
    flags: list[Flag]
    precedence = 0

    @property
    def fields(self) -> list[Field]:
        return list(_fields(self.record))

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

    def config(self, at: Mapping[str, int]) -> dict[str, Any]:
        """What the firmware's `create` gets: `compile`, and KEY_at for each key of `record`."""
        common = {"kind": self.kind, "name": self.name, "at": at[self.flag_word]}
        return _with_places(common | self.compile(at), self.record, at)

    @abstractmethod
    def compile(self, at: Mapping[str, int]) -> dict[str, Any]:
        """The integers for the firmware. `at` gives the places of the fields that it reads of others."""

    @abstractmethod
    def recompute(self, scans: Scans, sun: Sun) -> None:
        """Put new arrays in `scans` for its results and for the flags that follow from raw fields."""

    def uncertainty(self, scans: Scans, sun: Sun) -> dict[str, Budget]:
        """By name, the budget of each result that has an interval. `scans` has earlier instruments' budgets.

        The names and the unstated keys must not depend on the scans' values.
        """
        return {}

    def simulate(self) -> dict[str, Any] | None:
        """The settings of its hardware in the simulated station."""
        return None

    def loads_ma(self, share: Mapping[str, float]) -> dict[str, float]:
        """Mean currents at 5 V, less its converters'. `share` is the simulated time in each busy state."""
        return {}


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
    `tables` names the module, below `shadowband.instruments`, that corrects this kind's tables, if any.
    It has `RECOGNISED_BY` and `correct(table, settings)`, and is imported only by `shadowband correct`.
    """

    sections: Mapping[str, Any]
    build: Callable[[Station], list[Instrument]]
    tables: str | None = None


def _fields(record: Record) -> Iterator[Field]:
    for entry in filter(None, record.values()):
        yield from (
            _fields(entry) if isinstance(entry, dict) else entry if isinstance(entry, list) else [entry]
        )


def _with_places(config: dict[str, Any], record: Record, at: Mapping[str, int]) -> dict[str, Any]:
    for key, entry in record.items():
        if isinstance(entry, dict):
            config = config | {key: _with_places(config[key], entry, at)}
        else:
            first = entry[0] if isinstance(entry, list) else entry
            config = dict(**config, **{f"{key}_at": first and at[first.name]})  # which refuses a second one
    return config


def load_kind(module: str) -> Kind:
    """The `KIND` of a module below `shadowband.instruments`."""
    return importlib.import_module(f"shadowband.instruments.{module}").KIND
