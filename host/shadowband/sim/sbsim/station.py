"""Putting the hardware together from a run's specification."""

import sys

from .chips.ads1115 import ADS1115
from .chips.ads1220 import ADS1220
from .chips.ds3231 import DS3231
from .chips.sdcard import SDCard

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .port.storage import Socket
    from .world import World


def assemble(world: "World", card: "Socket") -> None:
    """Fit every part, and the converters that their signals are connected to."""
    world.i2c[0x68] = DS3231(world)
    world.attach("card_spi", 0, SDCard(world, card))
    for settings in world.spec["parts"]:
        name = __name__.rsplit(".", 1)[0] + ".parts." + settings["kind"]
        __import__(name)
        sys.modules[name].create(world, settings)
    for label in {spelling.split("/")[0] for spelling in world.analog}:
        if label.startswith("cs"):
            world.attach("adc_spi", int(label[2:]), ADS1220(world, label))
        else:
            world.i2c[int(label, 16)] = ADS1115(world, label)
