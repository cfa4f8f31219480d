"""The detector head's temperature and its heater."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pydantic

from sbshared import heater
from shadowband.instruments.base import Instrument, Kind, Station
from shadowband.instruments.common.sampled import temperature
from shadowband.instruments.common.thermistor import Thermistor
from shadowband.record.description import Field, Flag
from shadowband.record.messages import BadKey
from shadowband.record.scans import Scans
from shadowband.record.sections import ads1220_input
from shadowband.reference.sun import Sun


class DetectorHeadSection(Thermistor):
    heater: bool = True
    setpoint_c: float = pydantic.Field(40.0, ge=-40, le=70)
    tolerance_c: float = pydantic.Field(2.0, ge=0.1, le=100)
    span_c: float = pydantic.Field(2.0, ge=0.2, le=20)
    cutout_c: float = pydantic.Field(50.0, ge=-30, le=85)


_FLAGS = (
    Flag(
        "head_temperature",
        heater.HEAD_TEMPERATURE,
        "The head is outside its temperature range, so the calibration may be off",
        "Normal while it warms up; otherwise see the heater flags",
    ),
    Flag(
        "head_thermistor",
        heater.HEAD_THERMISTOR,
        "The head's thermistor reads open or shorted, and the heater is off",
        "Check the thermistor and its cable",
    ),
    Flag(
        "heater_dead",
        heater.HEATER_DEAD,
        "The head has stayed cold for 30 minutes at full power",
        "Check the heater, its fuse and its transistor",
    ),
    Flag(
        "heater_stuck",
        heater.HEATER_STUCK,
        "The head has stayed hot for 30 minutes with the heater off",
        "Check the heater's transistor; in a hot climate raise setpoint_c",
    ),
    Flag("heater_shed", heater.HEATER_SHED, "The heater is off to spare the battery", "See battery_low"),
)


class DetectorHead(Instrument):
    kind = name = "head"

    def __init__(self, section: DetectorHeadSection) -> None:
        self.section = section
        self.record = {
            "raw": Field("raw_head", "Head thermistor in counts", role="raw"),
            "celsius": temperature("head_c", "Detector head temperature"),
            "duty": Field("heater_pct", "Heater power", "percent", 0.1, 2, "state", quantity="heating"),
        }
        self.flags = [self.fault_flag(), *_FLAGS]

    def inputs(self) -> dict[str, str]:
        return {"[head] input": self.section.input}

    def compile(self, at: Mapping[str, int]) -> dict[str, Any]:
        section = self.section
        limits = ("setpoint", "tolerance", "span", "cutout")
        return {
            "heater": section.heater,
            "input": ads1220_input(section.input),
            "thermistor": section.constants(),
        } | {f"{name}_mc": round(1000 * getattr(section, f"{name}_c")) for name in limits}

    def recompute(self, scans: Scans, sun: Sun) -> None:
        section = self.section
        scans.values["head_c"] = celsius = section.celsius(scans.values["raw_head"])
        scans.flags["head_thermistor"] = np.isnan(celsius)
        scans.flags["head_temperature"] = abs(celsius - section.setpoint_c) > section.tolerance_c

    def simulate(self) -> dict[str, Any]:
        return self.section.model_dump()


def build(station: Station) -> list[Instrument]:
    section = station.sections.get("head")
    if section is None:
        return []
    if section.cutout_c <= (least := section.setpoint_c + section.span_c / 2):
        raise BadKey("[head] cutout_c", section.cutout_c, f"above {least:g}, where the heater fades out")
    return [DetectorHead(section)]


KIND = Kind({"head": DetectorHeadSection}, build)
