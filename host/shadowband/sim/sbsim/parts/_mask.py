"""What the seven detectors of an SPN1 receive under an idealised mask.

Each sees about half the sky. Wherever the sun is, one is in full sun and one in full shade. The mask
treats the aureole as beam, the dome's lensing adds to a sunlit detector, and the detectors miss the
bluest of the skylight, so the published algorithm is left with errors as in the real instrument.
"""

from math import cos, pi, radians

from ..sky import Sky

_SKY_VIEWS = (0.5, 0.505, 0.495, 0.503, 0.497, 0.508, 0.492)
_SKY_RESPONSE = 0.88
_AUREOLE = 0.03  # of a clear sky's diffuse
_LENSING = 1.015


def detectors(sky: Sky) -> "list[float]":
    """W/m² on each."""
    dhi = sky.get("dhi")
    beam = sky.get("ghi") - dhi
    aureole = _AUREOLE * dhi * (1 - sky.get("cloud"))
    skylight = _SKY_RESPONSE * (dhi - aureole)
    if not dhi and not beam:
        return [0.0] * 7
    sunlit = _LENSING * (beam + aureole)
    phase = radians(3 * sky.angle("azimuth") + 5 * sky.get("zenith"))
    return [
        skylight * view + sunlit * min(max(0.5 + cos(phase + 2 * pi * index / 7), 0), 1)
        for index, view in enumerate(_SKY_VIEWS)
    ]
