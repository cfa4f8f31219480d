"""The simulated station, live on pseudo-terminals."""

import os
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from subprocess import Popen
from typing import Any

import numpy as np

from shadowband.errors import ShadowbandError
from shadowband.sim import run


@dataclass
class Served:
    """`ports` maps "console", and "link_uart" if the station uses it, to a device name."""

    ports: dict[str, str]
    process: Popen[str]
    spec: dict[str, Any]

    def stop(self) -> dict[str, Any]:
        """Switch off, and return the run's result. The card and the flash are then in the folder."""
        if self.process.stdin:
            self.process.stdin.close()
        return run.finish(self.process, self.spec)


@contextmanager
def serve(
    scenario: run.Scenario, interpreter: Sequence[str] | None, speed: float = 1, folder: Path | None = None
) -> Iterator[Served]:
    """A scenario that starts about now keeps the host's time. A `folder` keeps the card and the flash."""
    if sys.platform == "win32" or interpreter is None:
        raise ShadowbandError("--serve needs MicroPython and pseudo-terminals: use Linux, macOS or WSL.")
    import tty

    with ExitStack() as stack:
        folder = folder or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="shadowband-")))
        spec = run.prepare(scenario, folder, True)
        spec["speed"] = speed
        powered_ns = int((scenario.start - run.LEAD_S).astype("datetime64[ns]").astype(np.int64))
        if speed == 1 and 0 <= time.time_ns() - powered_ns < 120e9:
            spec["origin_ns"] = powered_ns
        ports = {}
        for name in ("console", "link_uart") if scenario.station.logger.uart_baud else ("console",):
            # Holding the far end open too lets clients come and go.
            ours, theirs = os.openpty()
            stack.callback(os.close, ours)
            stack.callback(os.close, theirs)
            tty.setraw(theirs)
            os.set_blocking(ours, False)
            spec["terminals"][name], ports[name] = ours, os.ttyname(theirs)
        process = run.launch(spec, interpreter)
        try:
            _wait_until_in_step(process)
            yield Served(ports, process, spec)
        finally:
            with process:
                process.kill()


def _wait_until_in_step(process: Popen[str]) -> None:
    """The station starts a little in the past, and its clock is wrong until it has caught up."""
    chatter = []
    for line in process.stdout or ():
        if line.strip() == "in step":
            return
        chatter.append(line)
    raise ShadowbandError("The simulated station did not start:\n" + "".join(chatter[-20:]))
