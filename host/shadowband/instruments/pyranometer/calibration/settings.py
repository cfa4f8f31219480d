"""What `calibrate pyranometer` is asked to do."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class Settings:
    """The command's options, and the station's `hpa_per_k`, which `equilibrium` and the data override."""

    method: str | None
    alpha: float | None
    settle: float
    one_constant: float | None
    dome: tuple[float, float] | None
    capped_at: tuple[datetime, ...]
    dome_share: float | None
    equilibrium: tuple[float, float] | None
    name: str | None
    hpa_per_k: float | None = None
