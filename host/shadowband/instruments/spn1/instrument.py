"""SPN1 heads: seven thermopiles under a fixed mask, each on a converter input."""

import zlib
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
import pydantic

from sbshared import spn1
from shadowband.instruments.base import Instrument, Kind, Station
from shadowband.instruments.common.sampled import Interval, Probe, check_sampling, samples_field
from shadowband.instruments.spn1 import results
from shadowband.instruments.spn1.sections import SPN1Section
from shadowband.record.budget import Budget
from shadowband.record.description import Field, Flag
from shadowband.record.messages import BadKey
from shadowband.record.scans import Scans
from shadowband.reference import spn1 as reference
from shadowband.reference.sun import Sun

_LONGEST_INTERVAL_S = 1800  # of sbshared.spn1.look_back
_DARK_LIMITS_MW = [3000, 30000, 32768]  # of sbshared.dark.Run


class SPN1(Instrument):
    kind = "spn1"
    precedence = 20

    def __init__(self, section: SPN1Section, interval: Interval) -> None:
        self.name = name = section.name
        self.section = section
        self.interval = interval
        self.detectors = tps = [f"{name}_tp{number}" for number in range(1, 8)]
        self.record = {
            "samples": samples_field(name),
            "raw": [Field(f"raw_{tp}", f"Mean of {tp}, with 2**23 for range_v", role="raw") for tp in tps],
            "dark": [Field(f"dark_{tp}", f"Dark offset of {tp}", "W m-2", 1e-3, 2, "raw") for tp in tps],
            **results.record(name),
        }
        self.flags = [self.fault_flag(), *_flags(name), results.low_sun_flag(name)]
        self.body = section.body and Probe(name, "body", section.body, spn1.BODY_THERMISTOR)
        if self.body:
            warming = f"Warming rate of the body of {name}"
            earlier = f"The earlier raw_{name}_body behind the warming rate"
            self.record |= {
                "body": self.body.record,
                "earlier": Field(f"raw_{name}_earlier", earlier, role="raw"),
                "span": Field(f"raw_{name}_span", f"Age of raw_{name}_earlier", "s", 1e-3, role="raw"),
                "rate": Field(f"{name}_warming", warming, "K h-1", 1e-3, tolerance=0.13, quantity="warming"),
            }
            self.flags += [self.body.flag, _warming_flag(name)]

    def inputs(self) -> dict[str, str]:
        inputs = {f"inputs item {n} of {self.name}": text for n, text in enumerate(self.section.inputs, 1)}
        return inputs | (self.body.inputs if self.body else {})

    def wiring(self) -> dict[str, Any]:
        return {f"range_v of {self.name}": self.section.range_v, "[logger] interval_s": self.interval.seconds}

    def compile(self, at: Mapping[str, int]) -> dict[str, Any]:
        section = self.section
        chips = [int(text[:4], 16) if section.on_ads1115 else int(text[2]) for text in section.inputs]
        inputs = [
            [chip, int(text[-1]), section.range_code]
            for chip, text in zip(chips, section.inputs, strict=True)
        ]
        gains_q24 = [round(2000 * full_scale) for full_scale in section.full_scales]
        dark_q8 = [round(1000 * dark) << 8 for dark in section.darks]
        return {
            "on_ads1115": section.on_ads1115,
            "inputs": inputs,
            "ceiling": section.ceiling,
            "sample_ms": 1000 * section.sample_s,
            "lag_q28": self.interval.lag_q28,
            "gains_q24": gains_q24,
            "warming_q20": round(section.warming * 2**20),
            "body": self.body and self.body.compile(),
            "wiring_id": zlib.crc32(repr((inputs, gains_q24, dark_q8)).encode()) >> 2,
            "dark_unmeasured": 0x7F if section.dark is None else 0,
            "dark_q8": dark_q8,
            "dark_limits": [_DARK_LIMITS_MW] * len(dark_q8),
        }

    def recompute(self, scans: Scans, sun: Sun) -> None:
        section, name, values = self.section, self.name, scans.values
        light = np.stack([values[f"raw_{tp}"] for tp in self.detectors], -1) * section.full_scales / 2**23
        dark = np.stack([values[f"dark_{tp}"] for tp in self.detectors], -1)
        # `dark` may have been entered since the log was written.
        light -= np.where(scans.flags[f"{name}_dark_unmeasured"][:, None] & (dark == 0), section.darks, dark)
        if self.body:
            earlier = self.body.sensor.celsius(values[f"raw_{name}_earlier"])
            rate = reference.warming_rate(self.body.recompute(scans), earlier, values[f"raw_{name}_span"])
            values[f"{name}_warming"] = rate
            scans.flags[f"{name}_warming_unknown"] = np.isnan(rate)
            light += reference.warming_error(rate, section.warming)[:, None]
        ghi, dhi, flags = reference.split(light)
        scans.flags[f"{name}_dead_detector"] = flags["dead_detector"]
        sunshine_s = self.interval.seconds * reference.sunshine(ghi, dhi)
        results.store(scans, name, self.interval.mu(sun), ghi, dhi, sunshine_s)

    def uncertainty(self, scans: Scans, sun: Sun) -> dict[str, Budget]:
        section, name = self.section, self.name
        warming = (
            reference.warming_error(scans.values[f"{name}_warming"], section.warming) if self.body else 0.0
        )
        dark_left = scans.flags[f"{name}_dark_unmeasured"] & (section.dark is None)
        return results.budgets(scans, section, name, self.interval.mu(sun), dark_left, warming)

    def simulate(self) -> dict[str, Any]:
        volts_per_unit = [self.section.range_v / full_scale for full_scale in self.section.full_scales]
        return self.section.model_dump() | {"volts_per_unit": volts_per_unit}


def _flags(name: str) -> list[Flag]:
    return [
        Flag(
            f"{name}_saturated",
            spn1.SATURATED,
            f"A detector of {name} reached the top of its range; the results are missing",
            "Raise range_v, or look for an open thermopile",
        ),
        Flag(
            f"{name}_dark_unmeasured",
            spn1.DARK_UNMEASURED,
            f"No night has been seen yet and {name} has no `dark`, so its offsets are taken as zero",
            "It clears after the first night; under the midnight sun, cap the head and enter `dark`",
        ),
        Flag(
            f"{name}_dark_changed",
            spn1.DARK_CHANGED,
            f"When it was last night, a detector of {name} read away from its dark level",
            "It clears once a new level is steady at night. Check the amplifier, and the clock and longitude",
            spoils=results.columns(name),
        ),
        Flag(
            f"{name}_dead_detector",
            spn1.DEAD_DETECTOR,
            f"A detector of {name} reads darker than any sky, so the results are too low",
            "Find it among the raw fields; check its wiring and the dome above it",
            spoils=results.columns(name),
        ),
    ]


def _warming_flag(name: str) -> Flag:
    return Flag(
        f"{name}_warming_unknown",
        spn1.WARMING_UNKNOWN,
        f"The warming rate of {name} is not known, so its error is not removed",
        "Normal for a minute after a start; otherwise check the body's thermistor",
    )


def build(station: Station) -> list[Instrument]:
    sections = station.sections.get("spn1", ())
    interval_s = station.logger.interval_s
    for number, section in enumerate(sections, 1):
        check_sampling(f"[[spn1]] number {number}", section.sample_s, interval_s)
        if section.body and interval_s > _LONGEST_INTERVAL_S:
            allowed = f"up to {_LONGEST_INTERVAL_S}, to follow the warming of {section.name}"
            raise BadKey("[logger] interval_s", interval_s, allowed)
    return [SPN1(section, Interval(station)) for section in sections]


KIND = Kind(
    {"spn1": Annotated[list[SPN1Section], pydantic.Field(min_length=1, max_length=2)]},
    build,
    tables="spn1.tables",
)
