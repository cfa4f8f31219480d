"""What a result's 95 % interval is made of."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Annotated

import numpy as np
import pydantic

COVERAGE = 1.96  # standard deviations in a 95 % half-width

SOURCES = {
    "noise": "Noise",
    "method": "Method",
    "bias": "Known bias",
    "calibration": "Calibration",
    "toa": "toa",
    "cosine": "Cosine",
    "air": "Air",
}

# The type of a key that states a 95 % half-width in percent. Left out, it is left out of a log's header too.
StatedPercent = Annotated[float, pydantic.Field(ge=0, le=50)] | None


@dataclass(frozen=True)
class Budget:
    """`parts` holds 95 % half-widths by source and scan, in the result's unit.

    "noise" is new in each scan, and the others last. "bias" is no half-width: it is the result less the best
    estimate of the truth. A part's sign says which way it moves the result, for a sum of results.
    `unstated` pairs each key that the station file lacks with what it would describe. `uncorrected` is the
    result with no correction for forward scatter, if it is to be shown.
    """

    parts: dict[str, np.ndarray]
    unstated: tuple[tuple[str, str], ...] = ()
    uncorrected: np.ndarray | None = field(default=None, kw_only=True)

    @property
    def u95(self) -> np.ndarray:
        """The half-width about the result that holds the truth 95 times in 100."""
        spread = np.sqrt(sum(part**2 for source, part in self.parts.items() if source != "bias"))
        return with_bias(spread, self.parts["bias"]) if "bias" in self.parts else spread

    def select(self, rows: np.ndarray | slice) -> "Budget":
        return Budget({source: part[rows] for source, part in self.parts.items()}, self.unstated)

    def of(self, values: np.ndarray) -> "Budget":
        """Missing wherever the result is."""
        missing = np.isnan(values)
        return replace(self, parts={key: np.where(missing, np.nan, part) for key, part in self.parts.items()})


# In standard deviations: for each bias, how far beyond it an interval must reach to hold 95 %.
# The 5 % outside it are shared between the far tail and the near one.
_FAR_TAILS = np.geomspace(0.025, 1e-9, 200)
_MARGINS = np.array([-NormalDist().inv_cdf(0.05 - tail) for tail in _FAR_TAILS])
_BIASES = (np.array([-NormalDist().inv_cdf(tail) for tail in _FAR_TAILS]) - _MARGINS) / 2


def with_bias(spread: np.ndarray, bias: np.ndarray) -> np.ndarray:
    """The 95 % half-width about zero of a normal error whose mean is `bias` and own half-width `spread`.

    In quadrature a bias as large as the spread would leave the truth outside one time in five.
    """
    sigma = spread / _MARGINS[0]
    return abs(bias) + sigma * np.interp(abs(bias) / np.maximum(sigma, 1e-300), _BIASES, _MARGINS)


def unstated(section: object, owner: str, *keys: str) -> tuple[tuple[str, str], ...]:
    return tuple((key, owner) for key in keys if getattr(section, key) is None)


def omissions(lacking: Iterable[tuple[str, str]]) -> str:
    """What a user must know about intervals with these unstated keys. Empty if there are none."""
    owners: dict[str, list[str]] = {}
    for key, owner in dict.fromkeys(lacking):
        owners.setdefault(key, []).extend([owner] if owner else [])
    if not owners:
        return ""
    keys = "; ".join(key + f" of {', '.join(names)}" * bool(names) for key, names in owners.items())
    return (
        "The 95 % intervals are too narrow to publish, because what is not stated counts as nothing: "
        f"{keys}. State them in a station file, and give it with --station."
    )
