"""A pyrgeometer is read as a pyranometer that has no correction."""

from sblogger.instruments.pyranometer import Pyranometer

create = Pyranometer
