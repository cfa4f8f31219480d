"""The triplet test of sun photometry: aerosol changes little from one scan to the next, and cloud much."""

from sbshared.fixed import MISSING
from sbshared.native import const

NO_BEAM_E5 = const(1000000)  # stands for the optical depth of a scan with no beam

_WINDOW_S = const(150)
_LEAST_E5 = const(1000)


class Screen:
    """The last two scans that had an optical depth."""

    def __init__(self) -> None:
        self.older_s = self.last_s = -_WINDOW_S - 1
        self.older_e5 = self.last_e5 = 0


def unsteady(screen: Screen, aod_e5: int, now_s: int) -> bool:
    """Whether this and the two scans before it, within 150 s, span over 0.01 and over 1.5 % in depth."""
    if aod_e5 == MISSING:
        return False
    older_s, last_s = screen.older_s, screen.last_s
    older_e5, last_e5 = screen.older_e5, screen.last_e5
    screen.older_s, screen.last_s = last_s, now_s
    screen.older_e5, screen.last_e5 = last_e5, aod_e5
    if not older_s < last_s < now_s <= older_s + _WINDOW_S:
        return False
    low_e5 = min(aod_e5, last_e5, older_e5)
    spread_e5 = max(aod_e5, last_e5, older_e5) - low_e5
    return spread_e5 > _LEAST_E5 and spread_e5 > 3 * low_e5 // 200
