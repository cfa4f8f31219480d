"""Tests of the broadband results of the instruments before it."""

from sblogger.instruments import Instrument
from sbshared import checks
from sbshared.fixed import MISSING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sblogger.logger import Logger


class Checks(Instrument):
    def __init__(self, config: dict, logger: "Logger") -> None:
        super().__init__(config, logger)
        self._config = config

    def compute(self) -> None:
        config = self._config
        values = self.values
        sun = self.logger.sun
        for source, target in config["copies"]:
            values[target] = values[source]
        ghi_mw, dhi_mw, dni_mw = [values[at] if at else MISSING for at in config["compared"]]
        flags = checks.compare(ghi_mw, dhi_mw, dni_mw, sun, config["pressure_pa"])
        for index, (at, component) in enumerate(config["watched"]):
            if checks.impossible(values[at], component, sun):
                flags |= checks.FIRST_LIMIT << index
        values[self.at] |= flags


create = Checks
