"""The hardware around the firmware. It runs in the firmware's interpreter, so it keeps to MicroPython.

It imports nothing of the firmware or of sbshared: chip models follow the datasheets, not the drivers.
A module lists the faults that it acts on in `FAULTS`, as name: (kind of value, description).
"""
