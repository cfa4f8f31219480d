"""What `correct` is asked to do with a table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from shadowband.instruments.base import Station


@dataclass(frozen=True)
class Settings:
    """`progress` takes the fraction done. `constants` replace those of the instrument called `name`."""

    engine: Literal["reference", "firmware"] = "reference"
    station: Station | None = None
    forward_scatter: str | float | None = None
    progress: Callable[[float], object] = float
    name: str | None = None
    constants: Mapping[str, Any] = field(default_factory=dict)
