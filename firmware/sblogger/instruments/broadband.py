"""Broadband GHI, DNI and DHI from the band's channels."""

from sblogger.context import Context
from sblogger.instruments import Instrument
from sbshared import broadband
from sbshared.shading import BAND_MISSED


class Broadband(Instrument):
    def __init__(self, config: dict, context: Context) -> None:
        super().__init__(config, context)
        self._regressions = {keys["at"]: broadband.Regression(keys) for keys in config["regressions"]}
        self._subtraction = config["subtracts"] and (config["ghi_at"], config["dni_at"], config["dhi_at"])
        self._shading_at = config["shading_at"]

    def compute(self) -> None:
        values = self.values
        mu_q28 = self.context.sun.mu_q28
        regressions = self._regressions
        for at in regressions:
            self._store(at, broadband.regress(regressions[at], values, mu_q28))
        if self._subtraction:
            ghi_at, dni_at, dhi_at = self._subtraction
            self._store(dhi_at, broadband.by_subtraction(values[ghi_at], regressions[dni_at], values, mu_q28))
        if values[self._shading_at] & BAND_MISSED:
            values[self.at] |= broadband.SPLIT_WRONG

    def _store(self, at: int, result_mw: int) -> None:
        if result_mw == broadband.TOO_LARGE:
            self.values[self.at] |= broadband.OUT_OF_RANGE
        else:
            self.values[at] = result_mw


create = Broadband
