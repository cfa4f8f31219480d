"""The results that an SPN1 head and a stock SPN1 both give."""

import numpy as np

from sbshared.spn1 import DHI, DNI, GHI, LOW_SUN
from shadowband.instruments.base import Record
from shadowband.instruments.common.sampled import watts
from shadowband.instruments.common.stated import Stated
from shadowband.instruments.spn1 import uncertainty
from shadowband.record.budget import Budget
from shadowband.record.description import Field, Flag
from shadowband.record.quantities import COMPONENTS
from shadowband.record.scans import Scans
from shadowband.reference import spn1

_PLACES = {"ghi": GHI, "dhi": DHI, "dni": DNI}


def record(name: str) -> Record:
    sunshine = f"Sunshine duration in the interval, from {name}"
    return {
        "results": [
            watts(
                f"{name}_{key}",
                f"Mean {COMPONENTS[key]} from {name}",
                key,
                relative=5e-4 if key == "dni" else 0,
            )
            for key in sorted(_PLACES, key=_PLACES.__getitem__)
        ],
        "sunshine": Field(f"{name}_sunshine_s", sunshine, "s", width=2, quantity="sunshine"),
    }


def columns(name: str) -> tuple[str, ...]:
    return tuple(f"{name}_{ending}" for ending in ("ghi", "dhi", "dni", "sunshine_s"))


def low_sun_flag(name: str) -> Flag:
    return Flag(
        f"{name}_low_sun", LOW_SUN, f"The sun is under 5° high; DNI from {name} is missing", routine=True
    )


def store(
    scans: Scans, name: str, mu: np.ndarray, ghi: np.ndarray, dhi: np.ndarray, sunshine_s: np.ndarray
) -> None:
    dni, flags = spn1.direct_normal(ghi, dhi, mu)
    scans.values.update(zip(columns(name), (ghi, dhi, dni, sunshine_s), strict=True))
    scans.flags[f"{name}_low_sun"] = flags["low_sun"]


def budgets(
    scans: Scans,
    section: Stated,
    name: str,
    mu: np.ndarray,
    dark_left: np.ndarray | bool,
    warming: np.ndarray | float = 0.0,
) -> dict[str, Budget]:
    values = {key: scans.values[f"{name}_{key}"] for key in _PLACES}
    found = uncertainty.budgets(section, name, values, mu, dark_left, warming)
    return {f"{name}_{key}": budget for key, budget in found.items()}
