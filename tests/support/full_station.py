"""Stations that load a Pico as heavily as a real one can."""

import numpy as np

from shadowband.sim.scenarios import DEMO
from shadowband.station.file import load_station
from shadowband.station.model import Station
from support.data import ROOT
from support.thermopiles import PIR, SEALED

MORNING = "2026-06-22T01:00:00"


def seven_channels():
    """The built-in station's band alone, with `auto` and a cosine table on every channel."""
    keys = load_station(DEMO).keys
    table = np.round(1 - 0.05 * np.linspace(-1, 1, 181) ** 4, 4).tolist()
    channels = [c | {"cosine_south_north": table, "cosine_west_east": table} for c in keys["channel"]]
    return Station(
        {"site": keys["site"], "band": keys["band"] | {"forward_scatter": "auto"}, "channel": channels}
    )


def fifteen_channels():
    """A cosine table on each, three side pairs, and many other instruments."""
    return load_station(ROOT / "tests" / "cases" / "fifteen_channels.toml")


def every_instrument():
    """One of each kind, and the link on the UART as well."""
    keys = load_station(DEMO).keys | seven_channels().keys
    sealed = {key: value for key, value in SEALED.items() if value}
    keys["pyranometer"].append(sealed | {"name": "sealed", "input": "cs2/0-1", "case": {"input": "cs2/2"}})
    regression = {"channels": [500, 870], "coefficients": [400, 600]}
    keys |= {"pyrgeometer": [PIR], "spn1_serial": {"name": "stock"}, "logger": {"uart_baud": 115200}}
    return Station(keys | {"broadband": {"ghi": regression}})
