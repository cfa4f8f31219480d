"""A checked station: its site, its logger and the instruments that its other sections describe."""

import copy
from collections.abc import Mapping
from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from shadowband.errors import ShadowbandError
from shadowband.instruments.base import Instrument
from shadowband.instruments.kinds import KINDS
from shadowband.record import messages
from shadowband.record.messages import BadKey
from shadowband.record.sections import Logger, Site
from shadowband.resources import load_board

_MAX_MESSAGES = 12


class Station:
    """`sections` holds each section's model, or a list of them; `source` names the file in messages."""

    def __init__(self, keys: Mapping[str, Any], source: str = "station.toml") -> None:
        self.source = source
        self.keys = copy.deepcopy(dict(keys))
        self.sections = self._validate({"site": {}, "logger": {}} | self.keys)
        self.site: Site = self.sections["site"]
        self.logger: Logger = self.sections["logger"]
        self.board = load_board(self.logger.board)
        self.instruments: list[Instrument] = []
        try:
            for kind in KINDS:
                self.instruments += kind.build(self)
            self._check_wiring()
        except BadKey as error:
            raise ShadowbandError(f"{source}: {error}") from error
        self._check_names()

    def instrument(self, name: str) -> Any:
        """The instrument of that name, or None."""
        return next((instrument for instrument in self.instruments if instrument.name == name), None)

    def changed(self, section: str, **keys: Any) -> "Station":
        return Station(self.keys | {section: self.keys.get(section, {}) | keys}, self.source)

    def resolved(self) -> dict[str, Any]:
        """The keys with every default written out, so that they mean the same in any later release."""
        return {
            name: _adapters()[name].dump_python(section, mode="json", exclude_none=True)
            for name, section in self.sections.items()
        }

    def _validate(self, keys: dict[str, Any]) -> dict[str, Any]:
        sections, problems = {}, []
        for name, given in keys.items():
            if name not in _adapters():
                what = f"[{name}]" if isinstance(given, dict | list) else f"{name}, outside any section,"
                problems.append(messages.unknown(what, name, _adapters()))
                continue
            try:
                sections[name] = _adapters()[name].validate_python(given)
            except ValidationError as error:
                problems += messages.explain(name, _adapters()[name], error, given)
        if problems:
            raise ShadowbandError("\n".join(f"{self.source}: {text}" for text in problems[:_MAX_MESSAGES]))
        return sections

    def _check_wiring(self) -> None:
        if self.logger.uart_baud and "link_uart" not in self.board:
            raise BadKey("[logger] uart_baud", self.logger.uart_baud, "0, since this board has no link UART")
        if self.logger.uart_read_only and not self.logger.uart_baud:
            raise BadKey("[logger] uart_read_only", True, "only with a uart_baud; USB is never read-only")
        if self.logger.interval_s > (longest := self.board["quirks"].get("max_interval_s", 3600)):
            allowed = f"up to {longest}, since this board keeps time poorly in its sleep"
            raise BadKey("[logger] interval_s", self.logger.interval_s, allowed)
        selects = len(self.board["adc_spi"]["cs"])
        users: dict[str, str] = {}
        for instrument in self.instruments:
            for where, spelling in instrument.inputs().items():
                chip, _, pins = spelling.partition("/")
                if chip.startswith("cs") and int(chip[2:]) >= selects:
                    raise BadKey(where, spelling, f"chip selects cs0 to cs{selects - 1} on this board")
                for pin in pins.split("-"):
                    if (other := users.setdefault(f"{chip}/{pin}", where)) != where:
                        raise BadKey(where, spelling, f"an input that is free; {other} uses this one")

    def _check_names(self) -> None:
        if not self.instruments:
            raise ShadowbandError(
                f"{self.source} describes no instrument. `shadowband init` writes examples."
            )
        fields = ["time", "zenith", "azimuth", "flags", "day", "second", "flags_logger"]
        for instrument in self.instruments:
            fields += [instrument.flag_word, *(field.name for field in instrument.fields)]
        flags = [flag.name for instrument in self.instruments for flag in instrument.flags]
        for names in (fields, flags):
            if repeated := next((name for name in names if names.count(name) > 1), None):
                raise ShadowbandError(
                    f"{self.source}: the name {repeated} would stand for two things in the log. "
                    "Give each instrument and channel a name of its own."
                )


@cache
def _adapters() -> dict[str, TypeAdapter]:
    types: dict[str, Any] = {"site": Site, "logger": Logger}
    for kind in KINDS:
        types |= kind.sections
    return {name: TypeAdapter(model) for name, model in types.items()}
