"""A pyrgeometer that stays as warm as the air."""

from ..world import World
from ._thermopile import fit_thermopile, net_infrared


def create(world: World, settings: dict) -> None:
    fit_thermopile(
        world, settings, lambda: net_infrared(world.sky.get("air_c") + 273.15, world.sky.get("cloud"))
    )
