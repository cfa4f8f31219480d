"""A station that is quick to flash, and a look at what a board holds."""

import tomlkit

from shadowband.device import bundle
from shadowband.station.compiler import compile_station
from support import rig

SPEED = 8  # the watchdog then allows one real second


def bare_station(name="Old", **logger):
    """A battery and nothing else, every 10 s."""
    logger = {"interval_s": 10} | logger
    return rig.small_station(site={"name": name}, logger=logger, band=None, channel=None, head=None)


def station_file(folder, station):
    path = folder / f"{station.site.name}.toml"
    path.write_text(tomlkit.dumps(station.keys), encoding="utf-8")
    return path


def flash(folder, station, port, *options):
    return rig.shadowband("flash", "--station", station_file(folder, station), "--port", port, *options)


def station_id(station):
    return f"{compile_station(station).description.station_id:08x}"


def tree(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def installed(flash_folder, *stations):
    """Which of the stations the slot in use holds, complete to the byte."""
    slot = tree(flash_folder / "shadowband" / (flash_folder / "shadowband" / "slot").read_text())
    (found,) = [s for s in stations if slot == bundle.slot_files(compile_station(s), None)]
    return found
