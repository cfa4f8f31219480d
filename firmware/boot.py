# shadowband: restart a board that has been left at the prompt, so that it logs again.
# mpremote's soft reset cancels every timer and skips main.py, but it runs this file.
import sys

import machine

# MicroPython's own start-up leaves this module loaded, and the logger has no use for its 1 kB.
sys.modules.pop("rp2", None)
globals().pop("rp2", None)


def _resume_logging(timer: object) -> None:
    if "sblogger.supervisor" not in sys.modules:  # once loaded, that keeps a timer of its own
        with open("/main.py", "rb") as main:
            if b"sblogger" in main.read(2048):
                machine.reset()


_resume_timer = machine.Timer(-1 if sys.platform == "rp2" else 0)
_resume_timer.init(mode=machine.Timer.ONE_SHOT, period=50 * 60 * 1000, callback=_resume_logging)
# shadowband: end. What follows this line is yours, and `shadowband flash` keeps it.
