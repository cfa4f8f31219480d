"""Broadband GHI, DNI and DHI from the band's channels."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
import pydantic

from sbshared import broadband as bits
from shadowband.instruments.band.optics import result_unit
from shadowband.instruments.band.sections import Channel
from shadowband.instruments.base import Instrument, Kind, Station
from shadowband.instruments.common.stated import share
from shadowband.record.budget import Budget, StatedPercent, unstated
from shadowband.record.description import Field, Flag
from shadowband.record.integers import mantissa
from shadowband.record.messages import BadKey
from shadowband.record.quantities import COMPONENTS
from shadowband.record.scans import Scans
from shadowband.record.sections import Section
from shadowband.reference import broadband
from shadowband.reference.sun import Sun

_MAX_TERM = 1e6  # W/m² at a channel's full scale


class Regression(Section):
    """A channel is given by its name, or by its wavelength with or without quotes."""

    channels: list[str | int] = pydantic.Field(min_length=1, max_length=6)
    coefficients: list[Annotated[float, pydantic.Field(ge=-1e12, le=1e12)]]
    offset: float = pydantic.Field(0.0, ge=-1000, le=1000)
    calibration_u95_pct: StatedPercent = None

    @pydantic.model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.coefficients) != len(self.channels):
            raise ValueError(f"give one coefficient for each of the {len(self.channels)} channels")
        return self


class BroadbandSection(Section):
    ghi: Regression | None = None
    dni: Regression | None = None
    dhi: Regression | None = None


class Broadband(Instrument):
    """With regressions for GHI and DNI but none for DHI, that is found by subtraction."""

    kind = name = "broadband"

    def __init__(self, regressions: dict[str, Regression], channels: dict[str, Channel]) -> None:
        self.regressions = regressions
        self.channels = channels
        self.subtracts = list(regressions) == ["ghi", "dni"]
        spans = {name: self._span(regression) for name, regression in regressions.items()}
        if self.subtracts:
            spans["dhi"] = spans["ghi"] + spans["dni"]
        self.record = {
            name: Field(
                name,
                f"Broadband {COMPONENTS[name]} from the band",
                "W m-2",
                1e-3,
                tolerance=max(2e-5 * span, 0.01),
                relative=5e-4,
                quantity=name,
            )
            for name, span in spans.items()
        }
        self.flags = [
            self.fault_flag(),
            Flag(
                "broadband_range",
                bits.OUT_OF_RANGE,
                "A broadband sum was too large to store and is missing",
                "Check the coefficients under [broadband]",
            ),
            Flag(
                "broadband_split",
                bits.SPLIT_WRONG,
                "The band missed the sun, so the broadband DNI and DHI that come from it are wrong too",
                "See band_missed",
                spoils=tuple(name for name in spans if name != "ghi"),
            ),
        ]

    def compile(self, at: Mapping[str, int]) -> dict[str, Any]:
        regressions = [
            {
                "at": at[name],
                "terms": [
                    [
                        at[f"{name}_{label}"],
                        *_factor(1000 * coefficient * result_unit(self.channels[str(label)])),
                    ]
                    for label, coefficient in zip(regression.channels, regression.coefficients, strict=True)
                ],
                "offset_mw": round(1000 * regression.offset),
            }
            for name, regression in self.regressions.items()
        ]
        return {"regressions": regressions, "subtracts": self.subtracts, "shading_at": at["flags_shading"]}

    def recompute(self, scans: Scans, sun: Sun) -> None:
        def columns(name: str, regression: Regression) -> np.ndarray:
            return np.array([scans.values[f"{name}_{label}"] for label in regression.channels])

        for name, fit in self.regressions.items():
            scans.values[name] = broadband.regress(fit.coefficients, fit.offset, columns(name, fit), sun.mu)
        if self.subtracts:
            dni = self.regressions["dni"]
            beams = columns("ghi", dni) - columns("dhi", dni)
            ghi = scans.values["ghi"]
            scans.values["dhi"] = broadband.by_subtraction(ghi, dni.coefficients, dni.offset, beams, sun.mu)
        scans.flags["broadband_split"] = scans.flags["band_missed"]
        scans.flags["broadband_range"] = np.zeros(len(scans), bool)

    def uncertainty(self, scans: Scans, sun: Sun) -> dict[str, Budget]:
        """A regression is a calibration of its own, so that of its channels drops out."""
        budgets = {}
        for name, fit in self.regressions.items():
            terms = [scans.budgets[f"{name}_{label}"] for label in fit.channels]
            summed = _weighted(fit.coefficients, terms, apart=("noise",))
            parts = summed | {"calibration": share(fit.calibration_u95_pct) * scans.values[name]}
            lacking = unstated(fit, f"[broadband.{name}]", "calibration_u95_pct")
            lacking += tuple(pair for term in terms for pair in term.unstated if pair[0] == "cosine_u95_pct")
            plain = [term.uncorrected for term in terms if term.uncorrected is not None]
            twin = broadband.regress(fit.coefficients, fit.offset, np.array(plain), sun.mu) if plain else None
            budgets[name] = Budget(parts, lacking, uncorrected=twin)
        if self.subtracts:
            ghi, dni = budgets["ghi"], budgets["dni"]
            # With no DNI, as at night, there is next to no beam to take off.
            beam = Budget({key: np.nan_to_num(part * sun.mu) for key, part in dni.parts.items()})
            parts = _weighted([1, -1], [ghi, beam], apart=("noise", "calibration"))
            budgets["dhi"] = Budget(parts, ghi.unstated + dni.unstated)
        return {name: budget.of(scans.values[name]) for name, budget in budgets.items()}

    def _span(self, regression: Regression) -> float:
        terms = zip(regression.channels, regression.coefficients, strict=True)
        return sum(abs(coefficient) * self.channels[str(label)].full_scale for label, coefficient in terms)


def _weighted(weights: Sequence[float], terms: list[Budget], apart: tuple[str, ...]) -> dict[str, np.ndarray]:
    """The parts of a weighted sum. The terms err together, but for the sources that are `apart`."""
    parts = {}
    for source in terms[0].parts:
        weighted = np.c_[weights] * np.array([term.parts[source] for term in terms])
        parts[source] = np.linalg.norm(weighted, axis=0) if source in apart else weighted.sum(axis=0)
    return parts


def _factor(value: float) -> tuple[int, int]:
    if abs(value) < 2**-30:
        return 0, 0
    gain, shift = mantissa(abs(value))
    return int(math.copysign(gain, value)), shift


def build(station: Station) -> list[Instrument]:
    section = station.sections.get("broadband", BroadbandSection())
    regressions = {name: regression for name, regression in section if regression}
    channels = {channel.label: channel for channel in station.sections.get("channel", [])}
    for name, regression in regressions.items():
        for label, coefficient in zip(regression.channels, regression.coefficients, strict=True):
            if str(label) not in channels:
                allowed = f"the station's channels: {', '.join(channels) or 'it has none'}"
                raise BadKey(f"[broadband.{name}] channels", regression.channels, allowed)
            if abs(coefficient) > (most := _MAX_TERM / channels[str(label)].full_scale):
                allowed = f"up to {most:.3g} in size for channel {label}"
                raise BadKey(f"[broadband.{name}] coefficients", regression.coefficients, allowed)
    band = station.instrument("band")
    if band is None or not regressions:
        return []
    instrument = Broadband(regressions, channels)
    for field in instrument.fields:
        for owner in (band, station.instrument("shading")):
            owner.also_spoil(f"{field.name}_{next(iter(channels))}", field.name)
    return [instrument]


KIND = Kind({"broadband": BroadbandSection}, build)
