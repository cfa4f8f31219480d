"""Every kind of instrument, in the order of a record. A kind may use the results of those before it."""

from shadowband.instruments.base import Kind, load_kind

KINDS: list[Kind] = [
    load_kind("band.instrument"),
    load_kind("band.shading"),
    load_kind("band.broadband"),
    load_kind("head"),
    load_kind("battery"),
    load_kind("pyranometer.pyrgeometer"),
    load_kind("pyranometer.instrument"),
    load_kind("spn1.instrument"),
    load_kind("spn1.stock"),
    load_kind("checks"),
]
