"""Starts the logger: from /lib if it was copied by hand, else from the slot that `shadowband flash` filled.

Every version of this file must be able to start every version of the firmware.
"""

import os
import sys


def start() -> None:
    try:
        os.stat("/lib/sblogger")
        os.stat("/lib/config.json")  # `flash` renames it, so the later installation is the one that runs
        folder = "/lib"
    except OSError:
        with open("/shadowband/slot") as pointer:
            folder = "/shadowband/" + pointer.read().strip()
        del pointer  # it would hold 1 kB for as long as the logger runs
    sys.path.insert(0, folder)
    from sblogger import supervisor

    supervisor.run(folder)


start()
