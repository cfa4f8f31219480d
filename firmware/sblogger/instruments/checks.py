"""Tests of the broadband results of the instruments before it."""

from sblogger.context import Context
from sblogger.instruments import Instrument
from sbshared import checks
from sbshared.fixed import MISSING
from sbshared.summary import mean_mu


class Checks(Instrument):
    def __init__(self, config: dict, context: Context) -> None:
        super().__init__(config, context)
        compared = config["compared"]
        self._compared = (compared["ghi"], compared["dhi"], compared["dni"])
        self._copies = config["copies"]
        self._watched = config["watched"]
        self._lag_q28 = config["lag_q28"]
        self._pressure_pa = config["pressure_pa"]

    def compute(self) -> None:
        values = self.values
        sun = self.context.sun
        for source, target in self._copies:
            values[target] = values[source]
        ghi_mw, dhi_mw, dni_mw = [values[at] if at else MISSING for at in self._compared]
        mu_q28 = mean_mu(sun, self._lag_q28)
        flags = checks.compare(ghi_mw, dhi_mw, dni_mw, mu_q28, self._pressure_pa)
        mu_q28 = max(mu_q28, sun.mu_q28)  # the band's values are not means
        for index, (at, component) in enumerate(self._watched):
            if checks.impossible(values[at], component, mu_q28, sun.distance_q28):
                flags |= checks.FIRST_LIMIT << index
        values[self.at] |= flags


create = Checks
