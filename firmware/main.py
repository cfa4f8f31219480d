"""Starts the logger from the slot that `shadowband flash` completed last, or from /lib if copied by hand.

Every version of this file must be able to start every version of the firmware.
"""

import sys


def start() -> None:
    try:
        with open("/shadowband/slot") as pointer:
            folder = "/shadowband/" + pointer.read().strip()
    except OSError:
        folder = "/lib"
    sys.path.insert(0, folder)
    from sblogger import supervisor

    supervisor.run(folder)


start()
