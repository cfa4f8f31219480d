"""How the simulated station differs from its station file, in ways that the firmware does not know."""

import math
import random
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from typing import Any

from shadowband.errors import ShadowbandError
from shadowband.record.messages import unknown


@dataclass(frozen=True)
class Size:
    """`realistic` is None where the station file gives the size."""

    realistic: float | None
    least: float
    most: float
    meaning: str


def _size(ideal: float | None, realistic: float | None, least: float, most: float, meaning: str) -> Any:
    return field(default=ideal, metadata={"size": Size(realistic, least, most, meaning)})


@dataclass(frozen=True)
class Imperfections:
    """The defaults are the ideal instrument's. `seed` chooses the errors that are fixed for a run."""

    noise: float = _size(0, 4, 0, 1000, "White noise on a detector, in counts RMS of one 8 ms conversion")
    flicker: float = _size(0, 0.15, 0, 10, "Slow noise on the band's detectors, in % RMS of the light")
    hum: float = _size(0, 8, 0, 3000, "Mains hum on a detector, in counts at the fundamental's peak")
    mains: float = _size(50, 50.04, 10, 500, "The hum's frequency, in Hz")
    offset: float = _size(0, 1.5, 0, 50, "dark_mv is off by up to so many counts, and a tenth of that per K")
    diffuser: float | None = _size(
        None, None, 0, 100, "The diffuser's diameter in mm, whatever the file says"
    )
    reflection: float | None = _size(None, None, 0, 10, "reflection_pct at 870 nm, whatever the file says")
    reflection_error: float = _size(0, 0.1, -10, 10, "The band reflects so many % more than that at 870 nm")
    reflection_power: float = _size(2, 2.5, 0.5, 6, "Its reflection goes as this power of its slant's cosine")
    reflection_shaded: float = _size(0, 10, 0, 100, "So many % of the beam's reflection stay in the shade")
    calibration: float | None = _size(0, None, 0, 30, "Each sensitivity is off by up to so many %")
    toa: float | None = _size(0, None, 0, 30, "Each toa is off by up to so many %")
    cosine: float | None = _size(0, None, 0, 30, "Each response at a zenith of 60° is off by up to so many %")
    pressure: float | None = _size(0, None, 0, 100, "The site's pressure is off by up to so many hPa")
    ozone: float | None = _size(0, None, 0, 300, "The site's ozone is off by up to so many DU")
    thermistor: float = _size(0, 0.1, 0, 5, "Each thermistor is off by up to so many K, from 0 to 50 °C")
    barometer: float = _size(0, 0.005, -1, 1, "A pyranometer's barometer drifts by so many hPa per K")
    temperature_response: float = _size(
        0, -0.02, -0.5, 0.5, "A thermopile's sensitivity, in % per K from 20 °C"
    )
    spn1_aureole: float = _size(0, 1, 0, 1, "The share of the aureole that an SPN1's mask sees about the sun")
    spn1_lensing: float = _size(0, 2, 0, 20, "Its dome favours the sun's side by so many % at a low sun")
    spn1_blue: float = _size(0, 6, 0, 50, "So many % of a clear sky's light are too blue for it")
    spn1_sensors: float = _size(
        0, 1, 0, 20, "Its sensors' gains and views of the sky differ by up to so many %"
    )
    spn1_warming: float = _size(0.3, 0.38, 0, 2, "They read low by about so many W/m2 for each K/h")
    seed: int = 1

    def draw(self, *name: object) -> float:
        """From -1 to 1. It depends on nothing but the seed and the name, so each part keeps its errors."""
        return random.Random(" ".join(map(str, (self.seed, *name)))).uniform(-1, 1)


SIZES: dict[str, Size] = {each.name: each.metadata["size"] for each in fields(Imperfections) if each.metadata}
IDEAL = Imperfections()
REALISTIC = Imperfections(**{name: size.realistic for name, size in SIZES.items()})  # type: ignore[arg-type]
INSTRUMENTS = {"realistic": REALISTIC, "ideal": IDEAL}


def spelling(name: str) -> str:
    return name.replace("_", "-")


def resized(base: Imperfections, texts: Iterable[str]) -> Imperfections:
    """Each text is NAME=SIZE."""
    names = {spelling(name): name for name in SIZES}
    changes: dict[str, Any] = {}
    for text in texts:
        given, _, number = text.partition("=")
        if given not in names:
            raise ShadowbandError(unknown(f"The imperfection {given}", given, names))
        size = SIZES[names[given]]
        try:
            value = float(number)
        except ValueError:
            value = math.nan
        if not size.least <= value <= size.most:
            raise ShadowbandError(
                f"The imperfection {given} takes a number from {size.least:g} to {size.most:g} after =. "
                f"{size.meaning}."
            )
        changes[names[given]] = value
    return replace(base, **changes)


def describe(errors: Imperfections) -> str:
    """As the nearer of the two instruments, and what differs from it."""
    differing = {
        title: [name for name in SIZES if getattr(errors, name) != getattr(base, name)]
        for title, base in INSTRUMENTS.items()
    }
    title = min(differing, key=lambda title: len(differing[title]))
    changes = [f"{spelling(name)}={size_text(getattr(errors, name))}" for name in differing[title]]
    return ", ".join([title, *changes, f"seed {errors.seed}"])


def size_text(size: float | None) -> str:
    return "stated" if size is None else f"{size:g}"
