"""A stock SPN1 at the far end of the sensor UART."""

from random import getrandbits

from ..world import World
from ._sensors import Sensors

FAULTS = {
    "spn1-silent": (None, "The stock SPN1 does not answer"),
    "spn1-garbled": ("number", "That share of the stock SPN1's readings loses a character"),
}

_WAKE_US = 25000
_AWAKE_US = 1000000
_CHARACTER_US = 1042
_DARK = 1.0  # W/m² on each detector


class StockSPN1:
    """It sleeps until it gets R. Any letter but R and S is counted, as it could lead to the TEST mode."""

    def __init__(self, world: World, settings: dict) -> None:
        self._world = world
        self._sensors = Sensors(world, settings)
        self._reply = b""
        self._next_us = self._asleep_us = 0
        world.uarts["sensor_uart"] = self

    def receive(self, data: bytes) -> int:
        world = self._world
        for letter in data if "spn1-silent" not in world.faults else b"":
            if letter == ord("R"):
                self._answer(b"\xaf", _WAKE_US)
                self._asleep_us = world.us + _AWAKE_US
            elif letter != ord("S"):
                world.count("spn1_stray_letters")
            elif world.us < self._asleep_us:
                self._answer(self._reading(), _CHARACTER_US)
        return len(data)

    def transmit(self) -> bytes:
        count = max(0, (self._world.us - self._next_us) // _CHARACTER_US)
        data, self._reply = self._reply[:count], self._reply[count:]
        self._next_us += count * _CHARACTER_US
        return data

    def _answer(self, reply: bytes, delay_us: int) -> None:
        self._reply = reply
        self._next_us = self._world.us + delay_us

    def _reading(self) -> bytes:
        light = [max(signal + _DARK, 0) for signal in self._sensors.signals()]
        total = max(light) + min(light)
        diffuse = min(2.04 * min(light), total)
        total = 0.99 * (total - diffuse) + 1.14 * diffuse
        sunny = total > 24 and total > 1.35 * 1.14 * diffuse
        text = "S%6.1f,%6.1f,%d\r" % (total, 1.14 * diffuse, sunny)
        if getrandbits(16) < 65536 * self._world.faults.get("spn1-garbled", 0):
            lost = getrandbits(16) % len(text)
            text = text[:lost] + text[lost + 1 :]
        return text.encode()


create = StockSPN1
