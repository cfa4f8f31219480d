"""Broadband GHI, DNI and DHI from the band's channels."""

from sblogger.instruments import Instrument
from sbshared import broadband
from sbshared.fixed import MISSING
from sbshared.shading import BAND_MISSED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sblogger.context import Context


class Broadband(Instrument):
    """It has a field for each regression, then any DHI by subtraction, for which GHI and DNI come first."""

    def __init__(self, config: dict, context: "Context") -> None:
        super().__init__(config, context)
        self._regressions = [broadband.Regression(keys) for keys in config["regressions"]]
        self._subtracts = config["subtracts"]
        self._shading_at = config["shading_at"]

    def compute(self) -> None:
        values = self.values
        mu_q28 = self.context.sun.mu_q28
        end = first = self.at + 1
        for regression in self._regressions:
            values[end] = broadband.regress(regression, values, mu_q28)
            end += 1
        if self._subtracts:
            values[end] = broadband.by_subtraction(values[first], self._regressions[1], values, mu_q28)
            end += 1
        for at in range(first, end):
            if values[at] == broadband.TOO_LARGE:
                values[at] = MISSING
                values[self.at] |= broadband.OUT_OF_RANGE
        if values[self._shading_at] & BAND_MISSED:
            values[self.at] |= broadband.SPLIT_WRONG


create = Broadband
