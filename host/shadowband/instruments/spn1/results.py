"""The results that an SPN1 head and a stock SPN1 both give."""

import numpy as np

from sbshared.spn1 import LOW_SUN
from shadowband.instruments.common.sampled import watts
from shadowband.record.description import Field, Flag
from shadowband.record.quantities import COMPONENTS
from shadowband.record.scans import Scans
from shadowband.reference import spn1


def fields(name: str) -> list[Field]:
    sunshine = f"Sunshine duration in the interval, from {name}"
    return [
        *(
            watts(f"{name}_{key}", f"Mean {meaning} from {name}", key, relative=5e-4 if key == "dni" else 0)
            for key, meaning in reversed(COMPONENTS.items())
        ),
        Field(f"{name}_sunshine_s", sunshine, "s", width=2, quantity="sunshine"),
    ]


def low_sun_flag(name: str) -> Flag:
    return Flag(
        f"{name}_low_sun", LOW_SUN, f"The sun is under 5° high; DNI from {name} is missing", routine=True
    )


def store(
    scans: Scans, name: str, mu: np.ndarray, ghi: np.ndarray, dhi: np.ndarray, sunshine_s: np.ndarray
) -> None:
    dni, flags = spn1.direct_normal(ghi, dhi, mu)
    scans.values.update(zip((field.name for field in fields(name)), (ghi, dhi, dni, sunshine_s), strict=True))
    scans.flags[f"{name}_low_sun"] = flags["low_sun"]
