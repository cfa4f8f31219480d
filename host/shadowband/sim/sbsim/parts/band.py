"""The band on its shaft, its home switch, and the light that each detector gets past it."""

from math import asin, atan, degrees, radians, sin

from ..chips.drv8834 import Stepper
from ..hints import Callable
from ..world import World

FAULTS = {
    "amplifier-offset": (
        "number",
        "The offset of every amplifier of the band's detectors steps by so many mV",
    ),
    "first-amplifier-offset": ("number", "The offset of the first channel's amplifier steps by so many mV"),
    "detector-dead": ("text", "The band's detector on that input, like 0x48/0, sees no light"),
    "home-dead": (None, "The home switch never closes"),
    "band-offset": ("number", "The band has slipped on its shaft by so many degrees, east positive"),
}

_START_ANGLE = 37.3  # wherever it was left
_SWITCH_ARC = 6.0
_PENUMBRA = 1.1  # half the angle over which the shadow's edge crosses the diffuser
_PEDESTAL_MV = 5.0  # keeps the converter's pin above ground in the dark
_REPLAY_SHARE = 0.04


class Band:
    """The sky table gives each channel's `beam`, `sky` and `aureole` on the detector, and `dark` in mV."""

    def __init__(self, world: World, settings: dict) -> None:
        self._world = world
        self._settings = settings
        self._motor = Stepper(world, settings["motor_steps"])
        self._sense = -1 if settings["reverse"] else 1
        count = self._motor.degrees_per_count
        self._degrees_per_count = count * self._sense
        # The switch is read at every step, so these are in the rotor's counts.
        self._turn = round(360 / count)
        self._past_home = int((_START_ANGLE - settings["home"]) // count)
        self._switch_arc = round(_SWITCH_ARC / count)
        self._view_key = (-1, 0)
        self._view = (1.0, 1.0, 90.0)
        world.line("home").source = self._switch
        world.reports["band_angle"] = self.angle
        for channel in settings["channels"]:
            world.connect(channel["input"], self._detector(channel))

    def angle(self) -> float:
        shaft = _START_ANGLE + self._motor.rotor * self._degrees_per_count
        return (shaft + self._world.faults.get("band-offset", 0) + 180) % 360 - 180

    def _switch(self) -> int:
        if (self._past_home + self._motor.rotor * self._sense) % self._turn < self._switch_arc:
            return 1 if "home-dead" in self._world.faults else 0
        return 1

    def _detector(self, channel: dict) -> "Callable[[], float]":
        get = self._world.sky.get
        beam, sky, aureole, dark = [
            name + "_" + channel["label"] for name in ("beam", "sky", "aureole", "dark")
        ]
        pedestal_mv = _PEDESTAL_MV if channel["dark_mv"] is None else channel["dark_mv"]
        faults = self._world.faults
        dead = "detector-dead=" + channel["input"]
        first = channel is self._settings["channels"][0]
        half_width = self._settings["half_width"]
        lobes = self._world.spec["sky"]["lobes"][channel["label"]]
        total = sum([light for light, _ in lobes])
        lobes = [(light / total / 2 / atan(90 / width), width) for light, width in lobes]

        def volts() -> float:
            of_beam, of_sky, miss = self._passing()
            of_aureole = 1.0
            for share, width in lobes if miss < 90 else ():
                of_aureole -= share * (atan((miss + half_width) / width) - atan((miss - half_width) / width))
            light = of_beam * get(beam) + of_sky * get(sky) + of_aureole * get(aureole)
            if dead in faults:
                light = 0.0
            offset_mv = pedestal_mv + get(dark) + faults.get("amplifier-offset", 0)
            if first:
                offset_mv += faults.get("first-amplifier-offset", 0)
            return min((light * channel["mv_per_unit"] + offset_mv) / 1000, channel["saturation_v"])

        return volts

    def _passing(self) -> "tuple[float, float, float]":
        """The shares of the beam and the uniform sky that get past the band, and its angle from the sun."""
        world = self._world
        key = (world.us >> 16, self._motor.rotor)
        if key != self._view_key:
            self._view_key = key
            self._view = self._work_out_view()
        return self._view

    def _work_out_view(self) -> "tuple[float, float, float]":
        sky = self._world.sky
        settings = self._settings
        angle = self.angle()
        if self._world.spec["sky"]["hold"]:
            # A replay knows only the mean of the sides less the shaded reading: the band hides a fixed share.
            hidden = _REPLAY_SHARE if abs(angle) < 135 else 0.0
        else:
            whole, rest = divmod(abs(angle), 1)
            low, high = settings["hidden_share"][int(whole) : int(whole) + 2]
            hidden = low + (high - low) * rest
        turn = (angle - sky.angle("slant") + 180) % 360 - 180
        arc = sky.get("arc")
        if abs(turn) >= 90 or arc > settings["length"]:
            return 1.0, 1 - hidden, 90.0
        miss = abs(degrees(asin(sin(radians(turn)) * sin(radians(arc)))))
        half_width = settings["half_width"]
        lit = max(min(0.5 + (miss - half_width) / (2 * _PENUMBRA), 1.0), 0.0)
        return lit, 1 - hidden, miss


create = Band
