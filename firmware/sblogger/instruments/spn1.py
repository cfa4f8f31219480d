"""An SPN1 head: seven thermopiles on converter inputs, and a thermistor in its body."""

import time
from array import array

from sblogger.context import Context
from sblogger.hardware import Voltmeter
from sblogger.instruments.darkness import Darkness
from sblogger.instruments.sampled import Probe, Sampled
from sbshared import spn1, thermistor
from sbshared.fixed import MISSING, clamp, mul
from sbshared.native import Task, const
from sbshared.summary import mean_mu

_DETECTORS = const(7)  # also the body's channel
_TOP_MW = const(32767)  # `dark` takes 16-bit readings


class SPN1(Sampled):
    """Readings have 2**23 for full scale on either kind of converter."""

    def __init__(self, config: dict, context: Context) -> None:
        body = config["body"]
        super().__init__(config, context, _DETECTORS + bool(body))
        self._voltmeter = Voltmeter(context.hardware, config["inputs"]) if config["on_ads1115"] else None
        self._inputs = () if self._voltmeter else config["inputs"]
        self._ceiling = config["ceiling"]
        self._gains_q24 = config["gains_q24"]
        self._warming_q20 = config["warming_q20"]
        self._lag_q28 = config["lag_q28"]
        self._raw_at = config["raw_at"]
        self._dark_at = config["dark_at"]
        self._results_at = config["results_at"]
        self._sunshine_at = config["sunshine_at"]
        self._body = body and Probe(body)
        self._warming_at = body and (config["earlier_at"], config["span_at"], config["rate_at"])
        self._detectors_mw = array("i", [0] * _DETECTORS)
        self._night_mw = array("i", [0] * _DETECTORS)
        self._history = spn1.History(120 // context.interval_s + 3)
        self._stored = time.ticks_ms()
        self._rate_mk_h = MISSING
        self._dark = Darkness(config, self, "dark " + self.name)

    def sample(self) -> Task:
        readings = self.readings
        if self._voltmeter:
            self.sample_error = self._voltmeter.read(readings, 0)
        for detector in range(_DETECTORS):
            if not self._voltmeter:
                select, pin, log2_gain = self._inputs[detector]
                try:
                    readings[detector] = yield from self.context.hardware.ads1220(select).single_ended(
                        pin, log2_gain
                    )
                except OSError as error:
                    self.sample_error = error
            if readings[detector] != MISSING:
                readings[detector] <<= 8 if self._voltmeter else 0
                if abs(readings[detector]) >= self._ceiling:
                    readings[detector] = MISSING
                    self.sample_flags = spn1.SATURATED
        if self._body:
            yield from self.sample_thermistor(_DETECTORS, self._body)

    def store(self) -> None:
        for detector in range(_DETECTORS):
            self.values[self._raw_at + detector] = self.summaries[detector].mean
        if self._body:
            self._store_body(self._body)

    def compute(self) -> None:
        values = self.values
        detectors_mw = self._detectors_mw
        error_mw = spn1.warming_error(self._rate_mk_h, self._warming_q20)
        for detector in range(_DETECTORS):
            code = values[self._raw_at + detector]
            light_mw = MISSING if code == MISSING else mul(code, self._gains_q24[detector], 24) + error_mw
            detectors_mw[detector] = light_mw
            self._night_mw[detector] = MISSING if code == MISSING else clamp(light_mw, -_TOP_MW, _TOP_MW)
        if self._dark.update(self._night_mw, 0, True):  # there is no band to test for light with
            values[self.at] |= spn1.DARK_CHANGED
        for detector in range(_DETECTORS):
            values[self._dark_at + detector] = dark_mw = self._dark.offsets_q8[detector] >> 8
            if detectors_mw[detector] != MISSING:
                detectors_mw[detector] -= dark_mw
        at = self._results_at
        mu_q28 = mean_mu(self.context.sun, self._lag_q28)
        flags = spn1.split(detectors_mw, values, at) | spn1.direct_normal(values, at, mu_q28)
        values[self.at] |= flags | (spn1.DARK_UNMEASURED if self._dark.unmeasured else 0)
        sunny = spn1.sunshine(values[at + spn1.GHI], values[at + spn1.DHI])
        values[self._sunshine_at] = MISSING if sunny == MISSING else sunny * self.context.interval_s

    def _store_body(self, body: Probe) -> None:
        """The earlier code and its age are stored too, so that each record stands alone."""
        values = self.values
        earlier_at, span_at, rate_at = self._warming_at
        body_mc = self.store_thermistor(_DETECTORS, body, spn1.BODY_THERMISTOR)
        interval_ms = 1000 * self.context.interval_s
        now = time.ticks_ms()
        elapsed_ms = (time.ticks_diff(now, self._stored) + interval_ms // 2) // interval_ms * interval_ms
        self._stored = now
        code = MISSING if body_mc == MISSING else values[body.raw_at]
        values[earlier_at] = code = spn1.look_back(self._history, elapsed_ms, code)
        values[span_at] = span_ms = self._history.span_ms
        earlier_mc = thermistor.temperature(code, body.constants)
        values[rate_at] = self._rate_mk_h = spn1.warming_rate(body_mc, earlier_mc, span_ms)
        if self._rate_mk_h == MISSING:
            values[self.at] |= spn1.WARMING_UNKNOWN


create = SPN1
