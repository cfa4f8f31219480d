"""The band's shadow on a diffuser that is a disc, under a sun that is one too.

Angles are in degrees across the band: `miss` from its centre line to the sun, `half_width` to its edge, and
`diffuser` the disc's radius as seen from the band, which a slant foreshortens.
"""

from math import asin, atan, cos, pi, sin, sqrt

SUN = 0.267  # its radius


def _strips(count: int) -> "list[tuple[float, float]]":
    """Places across a disc of radius 1, each with its share of the area: Gauss-Chebyshev quadrature."""
    angles = [pi * (index + 1) / (count + 1) for index in range(count)]
    return [(cos(angle), 2 * sin(angle) ** 2 / (count + 1)) for angle in angles]


_STRIPS = [_strips(count) for count in range(3, 10)]


def beam_passing(miss: float, half_width: float, diffuser: float) -> float:
    """The share of the beam that reaches the diffuser."""
    if abs(miss - half_width) >= diffuser + SUN:
        return float(miss > half_width)
    large, small = max(diffuser, SUN), min(diffuser, SUN)
    passing = 1.0
    for place, share in _STRIPS[-1]:
        centre = miss + small * place
        passing -= share * (_below((centre + half_width) / large) - _below((centre - half_width) / large))
    return passing


def aureole_passing(miss: float, half_width: float, diffuser: float, lobes: "list[list[float]]") -> float:
    """A lobe is a weight and a width. Between the sun and an angle it holds weight * atan(angle / width)."""
    passing = 1.0
    for weight, width in lobes:
        # A lobe that is much wider than the diffuser, or far from both edges, is smooth across it.
        smooth = 8 * diffuser < max(width, abs(miss - half_width))
        for place, share in ((0.0, 1.0),) if smooth else _STRIPS[min(int(diffuser), 6)]:
            centre = miss + diffuser * place
            hidden = atan((centre + half_width) / width) - atan((centre - half_width) / width)
            passing -= weight * share * hidden
    return passing


def _below(edge: float) -> float:
    """The share of a disc of radius 1 that lies below a straight edge."""
    edge = max(min(edge, 1.0), -1.0)
    return 0.5 + (edge * sqrt(1 - edge * edge) + asin(edge)) / pi
