"""Heat flow in a black-disc pyranometer, sized like an Eppley PSP. Temperatures are in kelvin.

The dome and the body each gain heat from the light, trade infrared with the sky and are cooled by the
wind, and the dome's rim joins them. The detector sits on the body and faces the dome. The thermal offset
is what comes out of that; no correction's constant appears here.
"""

from math import exp

SIGMA = 5.670374419e-8

# Capacities are in J/m²/K and conductances in W/m²/K, per area of dome.
_DOME_CAPACITY = 4000
_BODY_CAPACITY = 30000
_RIM = 20
_STILL_AIR = 9
_PER_WIND = 2  # for each m/s
_DOME_TO_SKY = 0.65  # emissivity times view factor
_BODY_TO_SKY = 0.05  # under a white shield
_DOME_ABSORBS_SUN = 0.01
_DOME_ABSORBS_LAMP = 0.15  # a tungsten lamp is rich in the infrared that glass stops
_BODY_ABSORBS = 0.04
_DETECTOR_AREA = 0.07

# Per area of detector.
_DETECTOR_ABSORBS = 0.9
_EMISSIVITY = 0.85
_AIR_GAP = 3
_JUNCTIONS = 170
_RESPONSE_S = 1.0

_LONGEST_STEP_S = 10


class HeatFlow:
    def __init__(self, kelvin: float) -> None:
        self.dome = self.body = kelvin
        self.rise = 0.0  # of the detector over the body

    def advance(self, seconds: float, sun: float, lamp: float, air: float, sky: float, wind: float) -> None:
        """The light of `sun` and `lamp` and the `sky`'s infrared are in W/m², and `wind` in m/s."""
        dome, body, rise = self.dome, self.body, self.rise
        cooling = _STILL_AIR + _PER_WIND * wind
        light = sun + lamp
        dome_light = sun * _DOME_ABSORBS_SUN + lamp * _DOME_ABSORBS_LAMP
        while seconds > 0:
            step = min(seconds, _LONGEST_STEP_S)
            seconds -= step
            dome_glow = SIGMA * dome**4
            to_dome = _EMISSIVITY * (SIGMA * (body + rise) ** 4 - dome_glow) + _AIR_GAP * (body + rise - dome)
            excess = _DETECTOR_ABSORBS * light - to_dome - _JUNCTIONS * rise
            rim = _RIM * (body - dome)
            dome_gain = dome_light + _DETECTOR_AREA * to_dome + rim + _DOME_TO_SKY * (sky - dome_glow)
            body_gain = _BODY_ABSORBS * light - rim + _BODY_TO_SKY * (sky - SIGMA * body**4)
            rise += excess / _leakage(body) * (1 - exp(-step / _RESPONSE_S))
            dome += step * (dome_gain + cooling * (air - dome)) / _DOME_CAPACITY
            body += step * (body_gain + cooling * (air - body)) / _BODY_CAPACITY
        self.dome, self.body, self.rise = dome, body, rise

    def reading(self) -> float:
        """The signal over the sensitivity. As in a PSP, a network keeps that the same at any temperature."""
        return self.rise * _leakage(self.body) / _DETECTOR_ABSORBS

    def sealed_air(self, dome_share: float) -> float:
        """The temperature that sets the pressure of air sealed partly at the dome and partly in the body."""
        return 1 / (dome_share / self.dome + (1 - dome_share) / self.body)


def _leakage(body: float) -> float:
    return _JUNCTIONS + _AIR_GAP + 4 * _EMISSIVITY * SIGMA * body**3
