"""Putting the hardware together from a run's specification."""

from . import parts
from .chips.ads1115 import ADS1115
from .chips.ads1220 import ADS1220
from .chips.ds3231 import DS3231
from .chips.sdcard import SDCard
from .hints import Any
from .world import World


def assemble(world: World, card: "Any") -> None:
    """Fit every part, and the converters that their signals are connected to."""
    world.i2c[0x68] = DS3231(world)
    world.attach("card_spi", 0, SDCard(world, card))
    for settings in world.spec["parts"]:
        parts.load(settings["kind"]).create(world, settings)
    for label in {spelling.split("/")[0] for spelling in world.analog}:
        if label.startswith("cs"):
            world.attach("adc_spi", int(label[2:]), ADS1220(world, label))
        else:
            world.i2c[int(label, 16)] = ADS1115(world, label)
