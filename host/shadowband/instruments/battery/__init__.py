"""The battery's voltage."""

from collections.abc import Mapping
from typing import Any

import pydantic

from sbshared.battery import BATTERY_LOW, IMPLAUSIBLE
from shadowband.instruments.base import Instrument, Kind, Station
from shadowband.record.description import Field, Flag
from shadowband.record.messages import BadKey
from shadowband.record.scans import Scans
from shadowband.record.sections import Ads1115Input, Ads1115Range, Section, ads1115_input
from shadowband.reference import battery
from shadowband.reference.sun import Sun

_LEAST_V = 1.8  # no board runs on less
_SUPPLY_V = 3.3  # of the converter, which cannot read beyond it


class BatterySection(Section):
    input: Ads1115Input
    range_v: Ads1115Range = 2.048
    divider: float = pydantic.Field(11.0, ge=1, le=100)
    heater_off_v: float = pydantic.Field(11.8, ge=0, le=60)
    band_off_v: float = pydantic.Field(11.3, ge=0, le=60)
    recovery_v: float = pydantic.Field(0.6, ge=0.01, le=10)
    capacity_ah: float = pydantic.Field(18.0, ge=0.1, le=10000)


class Battery(Instrument):
    kind = name = "battery"

    def __init__(self, section: BatterySection) -> None:
        self.section = section
        per_count = section.range_v * section.divider / 32768
        self._plausible = [
            round(_LEAST_V / per_count),
            min(round(32768 * _SUPPLY_V / section.range_v), 32767),
        ]
        self.record = {
            "raw": Field("raw_battery", "Battery voltage in counts", width=2, role="raw"),
            "volts": Field("battery_v", "Battery voltage", "V", 1e-3, quantity="voltage"),
        }
        self.flags = [
            self.fault_flag(),
            Flag(
                "battery_low",
                BATTERY_LOW,
                "The battery is low and loads have been switched off",
                "Clean the solar panel, and check the charger and the battery",
            ),
            Flag(
                "battery_implausible",
                IMPLAUSIBLE,
                f"The battery reads under {_LEAST_V} V or at the top of the range, so no load is shed by it",
                "Check the divider's wires, and `divider` and `range_v`",
                spoils=("battery_v",),
            ),
        ]

    def inputs(self) -> dict[str, str]:
        return {"[battery] input": self.section.input}

    def wiring(self) -> dict[str, Any]:
        return {"[battery] range_v": self.section.range_v}

    def compile(self, at: Mapping[str, int]) -> dict[str, Any]:
        section = self.section
        return {
            "input": ads1115_input(section.input, section.range_v),
            "mv_per_count_q20": round(section.range_v * section.divider * 1000 * 2**5),
            "plausible": self._plausible,
            "limits_mv": [
                round(1000 * v) for v in (section.heater_off_v, section.band_off_v, section.recovery_v)
            ],
        }

    def recompute(self, scans: Scans, sun: Sun) -> None:
        section = self.section
        counts = scans.values["raw_battery"]
        lowest, ceiling = self._plausible
        scans.values["battery_v"] = battery.voltage(counts, section.range_v, section.divider)
        scans.flags["battery_implausible"] = (counts < lowest) | (counts >= ceiling)

    def simulate(self) -> dict[str, Any]:
        return {"volts": self.section.heater_off_v + 1} | self.section.model_dump()


def build(station: Station) -> list[Instrument]:
    section = station.sections.get("battery")
    if section is None:
        return []
    if section.band_off_v > section.heater_off_v:
        raise BadKey(
            "[battery] band_off_v", section.band_off_v, f"up to heater_off_v, {section.heater_off_v}"
        )
    top = min(section.range_v, _SUPPLY_V) * section.divider
    if section.heater_off_v + section.recovery_v >= top:
        allowed = (
            f"below {top - section.recovery_v:.2f}, since this range_v and divider read up to {top:.2f} V"
        )
        raise BadKey("[battery] heater_off_v", section.heater_off_v, allowed)
    return [Battery(section)]


KIND = Kind({"battery": BatterySection}, build)
