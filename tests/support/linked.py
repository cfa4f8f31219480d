"""A served station with a known sky, and ways to wait for it."""

import subprocess
import tempfile
import time
import zlib
from contextlib import contextmanager
from pathlib import Path

from sbshared import link
from shadowband.device.link.client import Link
from shadowband.sim import run
from shadowband.sim.serve import serve
from shadowband.station.compiler import compile_station
from support.rig import micropython, scenario, small_station

PUNCTUAL_US = 10000

_MAKE_CARD = """
import sys, vfs
sys.path.insert(0, {sim!r})
from sbsim.port.storage import Image, _Device, _copy_tree
card = _Device(Image({folder!r} + "/card.img", {kb} << 10), 512)
vfs.VfsFat.mkfs(card)
_copy_tree(vfs.VfsPosix(), {old!r}, vfs.VfsFat(card), "")
"""


def line(text):
    return link.encode(text).decode()


def heard(outcome, port="console"):
    return [text for raw in outcome.result[port].split("\n") if (text := link.decode(raw.encode("latin-1")))]


def timed_station(**logger):
    """It makes no sweeps, so that the result's `worst_start_us` tells how punctual the scans were."""
    return small_station(logger=logger, alignment={"sweep_minutes": 0})


def make_card(folder, logs, card_kb=4 << 20):
    """The card for a run in `folder`. `logs` gives the contents of its files by their paths under /log."""
    with tempfile.TemporaryDirectory() as old:
        for name, data in logs.items():
            Path(old, "log", name).parent.mkdir(parents=True, exist_ok=True)
            Path(old, "log", name).write_bytes(data)
        source = _MAKE_CARD.format(
            sim=str(Path(run.__file__).parent), folder=str(folder), old=old, kb=card_kb
        )
        subprocess.run([*micropython(), "-X", "heapsize=8m", "-c", source], check=True)
    assert (folder / "card.img").exists()


def log_name(date, serial, station=None):
    """What the simulated board calls a file."""
    tag = zlib.crc32(b"SIMULATE", compile_station(station or small_station()).config["station_id"])
    return f"{date}-{serial:06d}-{tag:08x}.sbl"


@contextmanager
def live(folder, station=None, speed=40, faults=(), on_card=None, **options):
    """Takes the options of `scenario`. After `stop`, `folder` holds card/ and flash/.

    `on_card` gives the logs that the card holds at the start, by name.
    """
    folder.mkdir()
    if station and station.logger.uart_baud:
        faults = [*faults, "usb-unplugged"]  # with a host on USB it would not sleep, nor its UART be deaf
    if on_card:
        make_card(folder, on_card)
    with serve(scenario(station, 6 * 3600, faults, **options), micropython(), speed, folder) as served:
        yield served


def time_limit():
    """A function that fails the test if it is called two minutes from now."""
    deadline = time.monotonic() + 120

    def check():
        assert time.monotonic() < deadline, "waited in vain"

    return check


def wait_for(condition):
    check = time_limit()
    while not condition():
        check()
        time.sleep(0.05)


def wait_for_scans(port, count):
    """Until so many have been taken since the logger last started."""
    with Link(port) as logger:
        wait_for(lambda: logger.status()["scans"] >= count)
