"""Broadband irradiance as a sum of channels (Michalsky, Augustine and Kiedron 2009), in mW/m²."""

from array import array

from sbshared.fixed import MISSING, mul
from sbshared.native import const
from sbshared.spectral import DHI, DNI, GHI

OUT_OF_RANGE = const(1 << 1)
SPLIT_WRONG = const(1 << 2)
TOO_LARGE = const(1 << 29)  # returned in place of a sum that is out of range

_TERM_LIMIT_MW = const(1 << 26)  # six such terms and an offset add up without overflow


class Regression:
    """Each of up to six terms is a place in the record, and a factor of gain / 2**shift."""

    def __init__(self, config: dict) -> None:
        self.terms = [array("i", term) for term in config["terms"]]
        self.offset_mw: int = config["offset_mw"]


def regress(regression: Regression, values: "array[int]", mu_q28: int) -> int:
    """MISSING if a channel is, or TOO_LARGE. The offset holds by day only, so that the night reads zero."""
    total_mw = _weighted_sum(regression, values, 0)
    if mu_q28 > 0 and total_mw != MISSING and total_mw != TOO_LARGE:
        total_mw += regression.offset_mw
    return total_mw


def by_subtraction(ghi_mw: int, dni: Regression, values: "array[int]", mu_q28: int) -> int:
    """DHI = GHI - DNI·μ. DNI·μ comes from each channel's GHI - DHI, since a low sun has no DNI value."""
    if ghi_mw == MISSING or ghi_mw == TOO_LARGE:
        return ghi_mw
    sky_mw = _weighted_sum(dni, values, DHI - DNI)
    all_mw = _weighted_sum(dni, values, GHI - DNI)
    if sky_mw == MISSING or all_mw == MISSING:
        return MISSING
    if sky_mw == TOO_LARGE or all_mw == TOO_LARGE:
        return TOO_LARGE
    beam_mw = all_mw - sky_mw + mul(dni.offset_mw, max(mu_q28, 0), 28)
    return ghi_mw - beam_mw if abs(beam_mw) < _TERM_LIMIT_MW else TOO_LARGE


def _weighted_sum(regression: Regression, values: "array[int]", onward: int) -> int:
    total_mw = 0
    for term in regression.terms:
        value = values[term[0] + onward]
        if value == MISSING:
            return MISSING
        part_mw = mul(value, term[1], term[2])
        if abs(part_mw) >= _TERM_LIMIT_MW:
            return TOO_LARGE
        total_mw += part_mw
    return total_mw
