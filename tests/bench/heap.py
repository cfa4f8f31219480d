"""Heap in use on the emulated Pico, as the logger's own `status` reports it between scans."""

import json
import re
import tempfile
from pathlib import Path

from support import rig
from support.full_station import MORNING
from support.pico_station import PicoStation, installed

_STATUS = re.compile(rb"\$- ok (\{.*\})\*")


def measure(uf2, station, scans):
    """Bytes after each scan, the card being in use."""
    with tempfile.TemporaryDirectory() as folder:
        planned = rig.scenario(station, 3600, start=MORNING)
        pico = PicoStation(uf2, planned, Path(folder), installed(station))
        used = []
        while len(used) < scans:
            pico.heard.clear()
            pico.run_until(lambda: b"$scan" in pico.heard, 90)
            pico.wait(3)
            pico.type(b"\rstatus\r")
            pico.run_until(lambda: _STATUS.search(pico.heard))
            status = json.loads(_STATUS.search(pico.heard)[1])
            assert status["mode"] == "logging" and status["card_free_kb"] and not pico.resets, status
            used.append(status["heap_used"])
    return used
