"""A pyranometer or pyrheliometer in the weather or under a lamp, with its thermistors and barometer."""

from ..chips.ms5611 import MS5611
from ..world import World
from ._heatflow import SIGMA, HeatFlow
from ._thermistor import fit_thermistor
from ._thermopile import fit_thermopile, net_infrared

FAULTS = {
    "indoors": (None, "The pyranometers stand in a dark room with still air at 22 °C"),
    "lamp": ("number", "A lamp adds so many W/m², up to 10,000, on the pyranometers"),
    "barometer-leak": ("number", "The air sealed in a pyranometer escapes at so many percent an hour"),
}

_ROOM_K = 295.15
_CALIBRATED_K = 293.15
_FRESH_US = 400000  # one sample's conversions all see the same state
_SETTLE_S = 7200
_TUBE_VIEW = 0.15  # of the sky, for a pyrheliometer's window


class Pyranometer:
    def __init__(self, world: World, settings: dict) -> None:
        self._world = world
        self._column = "light_" + settings["name"]
        self._view = _TUBE_VIEW if settings["component"] == "dni" else 1
        self._per_k = world.spec["imperfections"]["temperature_response"] / 100
        self._drift_hpa_per_k = world.spec["imperfections"]["barometer"]
        self._hpa_per_k = settings["hpa_per_k"] or 3.4
        self._share = settings["dome_share"]
        self._faults: dict = {}
        self._heat = HeatFlow(_ROOM_K)
        self._since_us: int | None = None
        for name in FAULTS:
            world.watch(name, self._switch)
        fit_thermopile(world, settings, self._reading)
        if settings["case"]:
            fit_thermistor(world, settings["case"], self._case_c)
        if settings["dome"]:
            fit_thermistor(world, settings["dome"], lambda: self._now().dome - 273.15)
        if settings["barometer"]:
            world.i2c[int(settings["barometer"], 16)] = MS5611(world, self._pascals, self._case_c)

    def _reading(self) -> float:
        heat = self._now()
        return heat.reading() * (1 + self._per_k * (heat.body - _CALIBRATED_K))

    def _case_c(self) -> float:
        return self._now().body - 273.15

    def _pascals(self) -> float:
        heat = self._now()
        drift_hpa = self._drift_hpa_per_k * (heat.body - _CALIBRATED_K)
        return 100 * (heat.sealed_air(self._share) * self._hpa_per_k + drift_hpa)

    def _switch(self, change: object) -> None:
        if self._since_us is not None:
            self._advance((self._world.us - self._since_us) / 1e6)
        self._faults = dict(self._world.faults)

    def _now(self) -> HeatFlow:
        if self._since_us is None:
            self._advance(_SETTLE_S)
        elif self._world.us - self._since_us > _FRESH_US:
            self._advance((self._world.us - self._since_us) / 1e6)
        return self._heat

    def _advance(self, seconds: float) -> None:
        sky, faults = self._world.sky, self._faults
        if self._since_us is not None:
            self._hpa_per_k *= min(max(1 - faults.get("barometer-leak", 0) * seconds / 360000, 0), 1)
        self._since_us = self._world.us
        lamp = min(max(faults.get("lamp", 0), 0), 10000)
        sunlight = wind = net = 0.0
        air_k = _ROOM_K
        if "indoors" not in faults:
            sunlight, wind, air_k = sky.get(self._column), sky.get("wind_m_s"), sky.get("air_c") + 273.15
            net = net_infrared(air_k, sky.get("cloud")) * self._view
        self._heat.advance(seconds, sunlight, lamp, air_k, SIGMA * air_k**4 + net, max(wind, 0))


create = Pyranometer
