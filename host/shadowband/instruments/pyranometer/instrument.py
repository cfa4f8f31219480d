"""Pyranometers and pyrheliometers, with their thermal corrections."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
import pydantic

from sbshared import pyranometer
from shadowband.instruments.base import Instrument, Kind, Station
from shadowband.instruments.common.sampled import Probe, check_sampling, watts
from shadowband.instruments.pyranometer import uncertainty
from shadowband.instruments.pyranometer.barometer import Barometer
from shadowband.instruments.pyranometer.sections import PyranometerSection
from shadowband.instruments.pyranometer.thermopile import Thermopile
from shadowband.record.budget import COVERAGE, Budget
from shadowband.record.description import Flag
from shadowband.record.messages import BadKey
from shadowband.record.quantities import COMPONENTS
from shadowband.record.scans import Scans
from shadowband.reference import pyranometer as reference
from shadowband.reference.sun import Sun


class Pyranometer(Thermopile):
    """`net_ir` is the field of the pyrgeometer that it may use."""

    kind = "pyranometer"
    section: PyranometerSection
    precedence = 30

    def __init__(self, section: PyranometerSection, net_ir: str | None, interval_s: int) -> None:
        meaning = COMPONENTS.get(section.component, "irradiance")
        super().__init__(section, section.meter(bool(section.barometer)), section.quantity, meaning)
        name = self.name
        self.net_ir = net_ir
        self.interval_s = interval_s
        twin = f"{self.column}_uncorrected", f"Mean {meaning} from {name}, by one constant"
        self.record["uncorrected"] = watts(*twin, section.quantity, relation="uncorrected", of=self.column)
        sensors = {
            "case": (section.case, pyranometer.CASE_THERMISTOR),
            "dome": (section.dome, pyranometer.DOME_THERMISTOR),
        }
        self.probes = {
            part: Probe(name, part, sensor, mask) for part, (sensor, mask) in sensors.items() if sensor
        }
        for part, probe in self.probes.items():
            self.record[part] = probe.record
            self.flags.append(probe.flag)
        self.barometer = Barometer(name, section.barometer, self.meter) if section.barometer else None
        if self.barometer:
            self.record["barometer"] = self.barometer.record
            self.flags += self.barometer.flags
        self.flags += _fallback_flags(name)

    def inputs(self) -> dict[str, str]:
        inputs = super().inputs()
        for probe in self.probes.values():
            inputs |= probe.inputs
        return inputs | ({f"barometer of {self.name}": self.barometer.address} if self.barometer else {})

    def compile(self, at: Mapping[str, int]) -> dict[str, Any]:
        return super().compile(at) | {
            **{part: probe.compile() for part, probe in self.probes.items()},
            "barometer": self.barometer and self.barometer.compile(),
            "net_ir_at": self.net_ir and at[self.net_ir],
        }

    def recompute(self, scans: Scans, sun: Sun) -> None:
        signal = scans.values[f"raw_{self.name}"]
        nothing = np.full(len(scans), np.nan)
        case, dome = (
            self.probes[p].recompute(scans) if p in self.probes else nothing for p in ("case", "dome")
        )
        pressure = self.barometer.recompute(scans) if self.barometer else nothing
        conditions = reference.Conditions(
            case, dome, pressure, scans.values[self.net_ir] if self.net_ir else nothing
        )
        night_s = self.interval_s * ((sun.zenith >= reference.NIGHT_ZENITH) & ~scans.flags["clock_untrusted"])
        leaking = reference.check_seal(self.meter, signal, conditions, night_s)
        if self.barometer:
            leaking = self.barometer.leaking(scans, leaking)
        method, conditions, flags = reference.choose(self.meter, conditions, leaking)
        if self.barometer:
            scans.values[f"{self.name}_dome_c"] = conditions.dome
        else:
            del flags["leak"]
        scans.flags.update({f"{self.name}_{flag}": raised for flag, raised in flags.items()})
        self.store_results(scans, method, conditions)
        scans.values[f"{self.column}_uncorrected"] = reference.one_constant(self.meter, signal)

    def uncertainty(self, scans: Scans, sun: Sun) -> dict[str, Budget]:
        name, column = self.name, self.column
        mean, plain, spread = (scans.values[column + ending] for ending in ("", "_uncorrected", "_std"))
        noise = COVERAGE * spread / np.sqrt(np.maximum(scans.values[f"raw_{name}_samples"] - 1, 1))
        flags = {flag: scans.flags[f"{name}_{flag}"] for flag in ("uncorrected", "net_ir_fallback")}
        return {column: uncertainty.budget(self.section, name, mean, plain, noise, sun.mu, flags)}


def _fallback_flags(name: str) -> list[Flag]:
    return [
        Flag(
            f"{name}_dome_implausible",
            pyranometer.DOME_IMPLAUSIBLE,
            f"The dome of {name} reads over 10 K from its case, so that temperature is not used",
            "Look for a damp thermistor cable, a broken seal or wrong constants",
        ),
        Flag(
            f"{name}_net_ir_fallback",
            pyranometer.NET_IR_FALLBACK,
            f"{name} is corrected by net infrared, because its own correction lacks a temperature",
            f"See the other flags of {name}",
        ),
        Flag(
            f"{name}_uncorrected",
            pyranometer.UNCORRECTED,
            f"{name} still has its thermal offset, because its correction lacks a reading",
            f"See the other flags of {name} and of its pyrgeometer",
        ),
    ]


def _net_ir(station: Station, section: PyranometerSection, where: str) -> str | None:
    names = [other.name for other in station.sections.get("pyrgeometer", ())]
    chosen = section.pyrgeometer or (names[0] if len(names) == 1 else None)
    if chosen in names:
        return f"{chosen}_net_ir"
    if chosen or section.correction == "net-ir" or (names and section.net_ir_a is not None):
        if not names and not chosen:
            raise BadKey(
                f"{where} correction", "net-ir", "another correction, or add a [[pyrgeometer]] section"
            )
        allowed = f"the name of a [[pyrgeometer]]: {', '.join(names) or 'the station has none'}"
        raise BadKey(f"{where} pyrgeometer", chosen or "", allowed)
    return None


def build(station: Station) -> list[Instrument]:
    instruments: list[Instrument] = []
    interval_s = station.logger.interval_s
    for number, section in enumerate(station.sections.get("pyranometer", ()), 1):
        where = f"[[pyranometer]] number {number}"
        check_sampling(where, section.sample_s, interval_s)
        instruments.append(Pyranometer(section, _net_ir(station, section, where), interval_s))
    return instruments


KIND = Kind(
    {"pyranometer": Annotated[list[PyranometerSection], pydantic.Field(min_length=1, max_length=6)]},
    build,
    tables="pyranometer.tables",
)
