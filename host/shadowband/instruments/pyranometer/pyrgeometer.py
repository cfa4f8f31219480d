"""Pyrgeometers, read for the net infrared that corrects pyranometers."""

from typing import Annotated

import numpy as np
import pydantic

from shadowband.instruments.base import Instrument, Kind, Station
from shadowband.instruments.common.sampled import Name, check_sampling
from shadowband.instruments.pyranometer.thermopile import Thermopile, ThermopileSection
from shadowband.record.scans import Scans
from shadowband.reference.pyranometer import Conditions, Pyranometer
from shadowband.reference.sun import Sun


class PyrgeometerSection(ThermopileSection):
    name: Name = "pyrgeometer"


class Pyrgeometer(Thermopile):
    kind = "pyrgeometer"

    def __init__(self, section: PyrgeometerSection) -> None:
        super().__init__(
            section, Pyranometer(section.sensitivity), "net_ir", "net infrared (sky minus instrument)"
        )

    def recompute(self, scans: Scans, sun: Sun) -> None:
        self.store_results(scans, "none", Conditions(*np.full((4, len(scans)), np.nan)))


def build(station: Station) -> list[Instrument]:
    sections = station.sections.get("pyrgeometer", ())
    for number, section in enumerate(sections, 1):
        check_sampling(f"[[pyrgeometer]] number {number}", section.sample_s, station.logger.interval_s)
    return [Pyrgeometer(section) for section in sections]


KIND = Kind(
    {"pyrgeometer": Annotated[list[PyrgeometerSection], pydantic.Field(min_length=1, max_length=6)]}, build
)
