"""A served station with a known sky, and ways to wait for it."""

import time
from contextlib import contextmanager

from shadowband.link.client import Link
from shadowband.sim.serve import serve
from support.rig import micropython, scenario, small_station

PUNCTUAL_US = 10000


def timed_station(**logger):
    """Its motor wakes only for scans, so that the result's `worst_start_us` tells how punctual they were."""
    return small_station(logger=logger, alignment={"sweep_minutes": 0})


@contextmanager
def live(folder, station=None, speed=40, faults=(), **options):
    """Takes the options of `scenario`. After `stop`, `folder` holds card/ and flash/."""
    folder.mkdir()
    with serve(scenario(station, 6 * 3600, faults, **options), micropython(), speed, folder) as served:
        yield served


def wait_for(condition, limit_s=120):
    deadline = time.monotonic() + limit_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return result


def wait_for_scans(port, count):
    """Until so many have been taken since the logger last started."""
    with Link(port) as logger:
        wait_for(lambda: logger.status()["scans"] >= count)
