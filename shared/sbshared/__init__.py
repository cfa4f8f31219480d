"""Integer algorithms and formats that run unchanged on MicroPython and CPython. No I/O, no floats."""
