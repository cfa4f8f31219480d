"""The band's detectors: the light that each gets past the band and back from it, and its amplifier."""

from math import asin, atan, cos, degrees, radians, sin, sqrt

from .chips.drv8834 import Stepper
from .hints import Callable
from .noise import Flicker, fit_pickup
from .shadow import aureole_passing, beam_passing
from .world import World

FAULTS = {
    "amplifier-offset": (
        "number",
        "The offset of every amplifier of the band's detectors steps by so many mV",
    ),
    "first-amplifier-offset": ("number", "The offset of the first channel's amplifier steps by so many mV"),
    "detector-dead": ("text", "The band's detector on that input, like 0x48/0, sees no light"),
}

_PEDESTAL_MV = 5.0  # keeps the converter's pin above ground in the dark
_REPLAY_SHARE = 0.04
_FRESH_US = 60000  # the light is worked out no more often, unless the band moves
_SAME_SUN_US = 1000000  # and the shadow no more often than this


class Detectors:
    """The sky table gives each channel's `beam`, `sky` and `aureole` on the detector, and `dark` in mV.

    `motor.rotor` changes whenever the motor moves the band, and `angle` gives the band's slant.
    """

    def __init__(self, world: World, settings: dict, motor: Stepper, angle: "Callable[[], float]") -> None:
        self._world = world
        self._settings = settings
        self._motor = motor
        self._angle = angle
        channels = settings["channels"]
        self._flicker = Flicker(world, len(channels))
        self._lobes = [_weighted(world.spec["sky"]["lobes"][channel["label"]]) for channel in channels]
        self._first_column = "beam_" + channels[0]["label"]
        self._rotor = self._fresh_until_us = self._shadow_until_us = -1
        self._shares: list = []
        self._amplifiers: list = []
        self._volts = [0.0] * len(channels)
        self._forget(None)
        for name in list(FAULTS) + ["band-offset"]:
            world.watch(name, self._forget)
        for index, channel in enumerate(channels):
            world.connect(channel["input"], self._source(index))
        fit_pickup(world, {channel["input"]: channel["range_v"] for channel in channels})

    def _source(self, index: int) -> "Callable[[], float]":
        world, motor, volts = self._world, self._motor, self._volts

        def source() -> float:
            if world.us > self._fresh_until_us or motor.rotor != self._rotor:
                self._work_out()
            return volts[index]

        return source

    def _forget(self, change: object) -> None:
        """Take up the faults in force. An amplifier is its gain, offset, drift and ceiling, in volts."""
        faults = self._world.faults
        self._fresh_until_us = self._shadow_until_us = -1
        self._amplifiers = []
        for channel in self._settings["channels"]:
            offset_mv = _PEDESTAL_MV if channel["dark_mv"] is None else channel["dark_mv"]
            offset_mv += channel["offset_mv"] + faults.get("amplifier-offset", 0)
            if not self._amplifiers:
                offset_mv += faults.get("first-amplifier-offset", 0)
            gain = 0 if "detector-dead=" + channel["input"] in faults else channel["mv_per_unit"]
            self._amplifiers.append(
                (gain / 1000, offset_mv / 1000, channel["mv_per_k"] / 1000, channel["saturation_v"])
            )

    def _work_out(self) -> None:
        world = self._world
        if world.us > self._shadow_until_us or self._motor.rotor != self._rotor:
            self._rotor = self._motor.rotor
            self._shadow_until_us = world.us + _SAME_SUN_US
            self._shares = self._passing()
        self._fresh_until_us = world.us + _FRESH_US
        lights = world.sky.span(self._first_column, 4 * len(self._volts))
        warmth = world.sky.get("air_c") - 20
        flicker = self._flicker.errors()
        for index in range(len(flicker)):
            of_beam, of_sky, of_aureole = self._shares[index]
            gain, offset, drift, ceiling = self._amplifiers[index]
            at = 4 * index
            light = of_beam * lights[at] + of_sky * lights[at + 1] + of_aureole * lights[at + 2]
            dark = offset + drift * warmth + lights[at + 3] / 1000
            self._volts[index] = min(light * gain * (1 + flicker[index]) + dark, ceiling)

    def _passing(self) -> "list[tuple[float, float, float]]":
        """For each channel, the shares of the beam, the uniform sky and the aureole that reach it.

        The band throws back some of the light that the head throws up. The head is wider than the shadow.
        """
        sky, settings, sizes = self._world.sky, self._settings, self._world.spec["imperfections"]
        angle = self._angle()
        whole, rest = divmod(abs(angle), 1)
        low, high = settings["hidden_share"][int(whole) : int(whole) + 2]
        of_sky = 1 - low - (high - low) * rest
        if self._world.spec["sky"]["hold"]:
            # A replay knows only the mean of the sides less the shaded reading: the band hides a fixed share.
            of_sky = 1 - _REPLAY_SHARE if low and abs(angle) < 135 else 1.0
        turn = (angle - sky.angle("slant") + 180) % 360 - 180
        arc = sky.get("arc")
        of_beam, of_aureole = 1.0, [1.0] * len(self._lobes)
        if abs(turn) < 90 and arc <= settings["length"]:
            miss = abs(degrees(asin(sin(radians(turn)) * sin(radians(arc)))))
            upright = sin(radians(angle)) * cos(radians(settings["tilt"]))
            diffuser = settings["diffuser"] * sqrt(1 - upright * upright)
            half_width = settings["half_width"]
            of_beam = beam_passing(miss, half_width, diffuser)
            if of_sky < 1:  # a band that is out of view hides no aureole
                of_aureole = [aureole_passing(miss, half_width, diffuser, lobes) for lobes in self._lobes]
        facing = max(cos(radians(angle)), 0) ** sizes["reflection_power"]
        on_head = of_beam + sizes["reflection_shaded"] / 100 * (1 - of_beam)
        shares = []
        for index, channel in enumerate(settings["channels"]):
            back = channel["reflection"] * facing
            shares.append((of_beam + back * on_head, of_sky * (1 + back), of_aureole[index] * (1 + back)))
        return shares


def _weighted(lobes: "list[list[float]]") -> "list[list[float]]":
    """As `aureole_passing` takes them, from each one's light and width."""
    total = sum([light for light, _ in lobes])
    return [[light / total / 2 / atan(90 / width), width] for light, width in lobes]
