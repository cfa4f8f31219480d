"""A single thermopile on an ADS1220: what pyranometers and pyrgeometers have in common."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
import pydantic

from sbshared import pyranometer
from shadowband.instruments.base import Instrument, Record
from shadowband.instruments.common.sampled import Name, SampleSeconds, samples_field, watts
from shadowband.record.description import Field, Flag
from shadowband.record.scans import Scans
from shadowband.record.sections import Section, spelled
from shadowband.reference import pyranometer as reference

Sensitivity = Annotated[float, pydantic.Field(ge=1, le=100)]

_HEADROOM = 2000  # W/m²; cloud edges pass 1,600
_MUXES = {"0-1": [0, 6], "2-3": [5, 7]}  # the only pairs that the chip can reverse
_SPREAD = {"std": "Standard deviation of", "min": "Lowest", "max": "Highest"}
_ENDINGS = ("", *(f"_{relation}" for relation in _SPREAD))


class ThermopileSection(Section):
    name: Name
    input: Annotated[
        str, spelled("cs[0-9]/(0-1|2-3)", 'an ADS1220 chip select and pins 0-1 or 2-3, like "cs0/0-1"')
    ]
    sensitivity: Sensitivity
    sample_s: SampleSeconds = 2


def log2_gain(sensitivity: float) -> int:
    """The highest gain, up to 64, that leaves room for any daylight."""
    return min(math.floor(math.log2(2.048e6 / _HEADROOM / sensitivity)), 6)


def integer_pyranometer(meter: reference.Pyranometer) -> dict[str, Any]:
    """The config of `sbshared.pyranometer.Pyranometer`."""
    return {
        "correction": getattr(pyranometer, meter.correction.upper().replace("-", "_")),
        "mw_per_nv_q24": round(2**24 / meter.sensitivity),
        "dome_a_q20": round(meter.dome_a * 2**20),
        "dome_b_mw": round(1000 * meter.dome_b),
        "c_q24": round(meter.c / 1000 * 2**24),
        "f_q20": round(meter.f * 2**20),
        "alpha_q30": round(meter.alpha / 1000 * 2**30),
        "net_ir_a_q20": None if meter.net_ir_a is None else round(meter.net_ir_a * 2**20),
        "net_ir_b_mw": round(1000 * meter.net_ir_b),
        "mk_per_pa_q25": round(10 / meter.hpa_per_k * 2**25) if meter.hpa_per_k else 0,
        "share_q24": round(meter.dome_share * 2**24),
        "leak_mw": round(1000 * meter.leak_tolerance),
    }


def _with_spread(mean: Field, key: str, prefix: str) -> Record:
    """The mean of some samples, and their deviation and extremes. Each meaning gains its first words."""
    record: Record = {key: replace(mean, meaning=f"Mean {mean.meaning}")}
    for relation, words in _SPREAD.items():
        name, meaning = f"{mean.name}_{relation}", f"{words} {mean.meaning}"
        record[prefix + relation] = replace(mean, name=name, meaning=meaning, relation=relation, of=mean.name)
    return record


class Thermopile(Instrument):
    """`column` is the name of its mean result."""

    def __init__(
        self, section: ThermopileSection, meter: reference.Pyranometer, quantity: str, meaning: str
    ) -> None:
        self.name = name = section.name
        self.section = section
        self.meter = meter
        self.column = f"{name}_{quantity}"
        # A dome temperature is rounded to 1 mK, and a sealed case magnifies that.
        self.tolerance = max(0.1, 0.012 * max(meter.dome_a, meter.f) / meter.dome_share)
        signal = Field(f"raw_{name}", f"signal of {name}", "mV", 1e-6, role="raw")
        result = watts(self.column, f"{meaning} from {name}", quantity, self.tolerance)
        self.record = {
            "samples": samples_field(name),
            **_with_spread(signal, "raw", "raw_"),
            **_with_spread(result, "mean", ""),
            "uncorrected": None,
        }
        self.flags = [
            self.fault_flag(),
            Flag(
                f"{name}_open",
                pyranometer.OPEN,
                f"The thermopile circuit of {name} was open; its results are missing",
                "Check the cable and its connectors",
            ),
            Flag(
                f"{name}_saturated",
                pyranometer.SATURATED,
                f"The signal of {name} was beyond the converter's range; its results are missing",
                "Check its sensitivity, and that the thermopile is biased to mid-supply",
            ),
        ]

    def inputs(self) -> dict[str, str]:
        return {f"input of {self.name}": self.section.input}

    def compile(self, at: Mapping[str, int]) -> dict[str, Any]:
        section = self.section
        return {
            "meter": integer_pyranometer(self.meter),
            "input": [int(section.input[2]), *_MUXES[section.input[4:]], log2_gain(section.sensitivity)],
            "sample_ms": 1000 * section.sample_s,
            **dict.fromkeys(("case", "dome", "barometer", "net_ir_at")),
        }

    def simulate(self) -> dict[str, Any]:
        return self.section.model_dump()

    def store_results(self, scans: Scans, method: np.ndarray | str, conditions: reference.Conditions) -> None:
        mean, spread, lowest, highest = (scans.values[f"raw_{self.name}{ending}"] for ending in _ENDINGS)
        results = reference.correct(
            self.meter, method, np.array([mean, mean + spread, lowest, highest]), conditions
        )
        results[1] -= results[0]
        scans.values.update(zip((self.column + ending for ending in _ENDINGS), results, strict=True))
