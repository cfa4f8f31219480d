"""An SPN1 head: seven thermopiles on converter inputs, and a thermistor in its body."""

import time
from array import array

from sblogger.hardware import Voltmeter
from sblogger.instruments.darkness import Darkness
from sblogger.instruments.sampled import Sampled
from sbshared import spn1, thermistor
from sbshared.fixed import MISSING, clamp, mul
from sbshared.native import const
from sbshared.summary import mean_mu

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sblogger.context import Context
    from sblogger.scheduler import Task

_DETECTORS = const(7)  # also the body's channel
_RAW = const(2)
_DARK = const(9)
_RESULTS = const(16)  # GHI, DHI, DNI, sunshine
_TOP_MW = const(32767)  # `dark` takes 16-bit readings


class SPN1(Sampled):
    """Readings have 2**23 for full scale on either kind of converter."""

    def __init__(self, config: dict, context: "Context") -> None:
        super().__init__(config, context, _DETECTORS + bool(config["body"]))
        self._voltmeter = Voltmeter(context.hardware, config["inputs"]) if config["on_ads1115"] else None
        self._detectors_mw = array("i", [0] * _DETECTORS)
        self._night_mw = array("i", [0] * _DETECTORS)
        self._history = spn1.History(120 // context.interval_s + 3)
        self._stored = time.ticks_ms()
        self._rate_mk_h = MISSING
        self._dark = Darkness(config, self, "dark " + self.name)

    def sample(self) -> "Task":
        config = self.config
        readings = self.readings
        if self._voltmeter:
            self.sample_error = self._voltmeter.read(readings, 0)
        for detector in range(_DETECTORS):
            if not self._voltmeter:
                select, pin, log2_gain = config["inputs"][detector]
                try:
                    readings[detector] = yield from self.context.hardware.ads1220(select).single_ended(
                        pin, log2_gain
                    )
                except OSError as error:
                    self.sample_error = error
            if readings[detector] != MISSING:
                readings[detector] <<= 8 if self._voltmeter else 0
                if abs(readings[detector]) >= config["ceiling"]:
                    readings[detector] = MISSING
                    self.sample_flags = spn1.SATURATED
        if config["body"]:
            yield from self.sample_thermistor(_DETECTORS, config["body"])

    def store(self) -> None:
        for detector in range(_DETECTORS):
            self.values[self.at + _RAW + detector] = self.summaries[detector].mean
        if self.config["body"]:
            self._store_body(self.config["body"])

    def compute(self) -> None:
        config = self.config
        values = self.values
        at = self.at
        detectors_mw = self._detectors_mw
        error_mw = spn1.warming_error(self._rate_mk_h, config["warming_q20"])
        for detector in range(_DETECTORS):
            code = values[at + _RAW + detector]
            light_mw = MISSING if code == MISSING else mul(code, config["gains_q24"][detector], 24) + error_mw
            detectors_mw[detector] = light_mw
            self._night_mw[detector] = MISSING if code == MISSING else clamp(light_mw, -_TOP_MW, _TOP_MW)
        if self._dark.update(self._night_mw, 0, True):  # there is no band to test for light with
            values[at] |= spn1.DARK_CHANGED
        for detector in range(_DETECTORS):
            values[at + _DARK + detector] = dark_mw = self._dark.offsets_q8[detector] >> 8
            if detectors_mw[detector] != MISSING:
                detectors_mw[detector] -= dark_mw
        at += _RESULTS
        mu_q28 = mean_mu(self.context.sun, config["lag_q28"])
        flags = spn1.split(detectors_mw, values, at) | spn1.direct_normal(values, at, mu_q28)
        values[self.at] |= flags | (spn1.DARK_UNMEASURED if self._dark.unmeasured else 0)
        sunny = spn1.sunshine(values[at], values[at + 1])
        values[at + 3] = MISSING if sunny == MISSING else sunny * self.context.interval_s

    def _store_body(self, body: dict) -> None:
        """After its code and temperature: the earlier code and its age, so that each record stands alone."""
        values = self.values
        at = body["at"]
        body_mc = self.store_thermistor(_DETECTORS, body, spn1.BODY_THERMISTOR)
        interval_ms = 1000 * self.context.interval_s
        now = time.ticks_ms()
        elapsed_ms = (time.ticks_diff(now, self._stored) + interval_ms // 2) // interval_ms * interval_ms
        self._stored = now
        code = spn1.look_back(self._history, elapsed_ms, MISSING if body_mc == MISSING else values[at])
        earlier_mc = thermistor.temperature(code, body["constants"])
        values[at + 2] = code
        values[at + 3] = self._history.span_ms
        values[at + 4] = self._rate_mk_h = spn1.warming_rate(body_mc, earlier_mc, self._history.span_ms)
        if self._rate_mk_h == MISSING:
            values[self.at] |= spn1.WARMING_UNKNOWN


create = SPN1
