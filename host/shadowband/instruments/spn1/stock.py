"""A stock SPN1 on the board's sensor UART."""

from collections.abc import Mapping
from typing import Any

from shadowband.instruments.base import Instrument, Kind, Station
from shadowband.instruments.common.sampled import Interval, Name, SampleSeconds, check_sampling, samples_field
from shadowband.instruments.common.stated import Stated
from shadowband.instruments.spn1 import results
from shadowband.record.budget import Budget
from shadowband.record.description import Field, Flag
from shadowband.record.messages import BadKey
from shadowband.record.scans import Scans
from shadowband.reference.sun import Sun


class SerialSection(Stated):
    name: Name = "spn1"
    sample_s: SampleSeconds = 2


class StockSPN1(Instrument):
    kind = "spn1_serial"
    precedence = 10

    def __init__(self, section: SerialSection, interval: Interval) -> None:
        self.name = name = section.name
        self.section = section
        self.interval = interval
        total, diffuse = (
            Field(f"raw_{name}_{key}", f"Mean {key} reported by {name}", "W m-2", 1e-3, role="raw")
            for key in ("total", "diffuse")
        )
        sunny = f"Share of samples in which {name} reported sun"
        self.record = {
            "samples": samples_field(name),
            "total": total,
            "diffuse": diffuse,
            "sun": Field(f"raw_{name}_sun", sunny, scale=1e-3, width=2, role="raw"),
            **results.record(name),
        }
        self.flags = [
            Flag(
                f"{name}_fault",
                self.fault_flag().mask,
                f"{name} was silent or garbled twice running; its results are missing",
                "Check its power, its cable and the RS-232 level shifter",
            ),
            results.low_sun_flag(name),
        ]

    def wiring(self) -> dict[str, Any]:
        return {"[logger] interval_s": self.interval.seconds}

    def compile(self, at: Mapping[str, int]) -> dict[str, Any]:
        return {"sample_ms": 1000 * self.section.sample_s, "lag_q28": self.interval.lag_q28}

    def recompute(self, scans: Scans, sun: Sun) -> None:
        total, diffuse, sunny = (
            scans.values[f"raw_{self.name}_{key}"] for key in ("total", "diffuse", "sun")
        )
        results.store(scans, self.name, self.interval.mu(sun), total, diffuse, self.interval.seconds * sunny)

    def uncertainty(self, scans: Scans, sun: Sun) -> dict[str, Budget]:
        return results.budgets(scans, self.section, self.name, self.interval.mu(sun), dark_left=True)

    def simulate(self) -> dict[str, Any]:
        return {"name": self.name}


def build(station: Station) -> list[Instrument]:
    section = station.sections.get("spn1_serial")
    if section is None:
        return []
    if "sensor_uart" not in station.board:
        raise BadKey("[logger] board", station.logger.board, "a board with a sensor UART, for [spn1_serial]")
    check_sampling("[spn1_serial]", section.sample_s, station.logger.interval_s)
    return [StockSPN1(section, Interval(station))]


KIND = Kind({"spn1_serial": SerialSection}, build)
