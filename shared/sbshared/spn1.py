"""The SPN1's seven thermopiles under a fixed mask (Badosa et al. 2014). `_mw` is mW/m²."""

from array import array

from sbshared.fixed import MISSING, div, mul
from sbshared.native import const

# Bits of the flag word.
SATURATED = const(1 << 1)
BODY_THERMISTOR = const(1 << 2)
WARMING_UNKNOWN = const(1 << 3)
DARK_UNMEASURED = const(1 << 4)
DEAD_DETECTOR = const(1 << 5)
LOW_SUN = const(1 << 6)
DARK_CHANGED = const(1 << 7)

# The places of the results.
GHI = const(0)
DHI = const(1)
DNI = const(2)

_RATE_MS = const(120000)  # the warming rate is taken over 2 min,
_SHORTEST_MS = const(30000)  # or at least 30 s
_LONGEST_MS = const(1800000)  # a gap of over 30 min clears the history
_CLOCK_MASK = const((1 << 28) - 1)
_MAX_RATE_MK_H = const(300000)  # 300 K/h
_LOW_MU_Q28 = const(23395692)  # cos 85°
_DIFFUSE_Q24 = const(34225521)  # D = 2 · 1.02 · MIN
_DHI_GAIN_Q24 = const(19126026)  # DHI = 1.14 · D
_BEAM_GAIN_Q24 = const(16609444)  # beam = 0.99 · (MAX + MIN − D)
_SUNSHINE_MW = const(24000)  # sunshine needs a GHI over 24 W/m²,
_SUNSHINE_RATIO_Q24 = const(22649242)  # and over 1.35 times the DHI
_SUNLIT_MW = const(50000)  # with MAX over 50 W/m²,
_DEAD_DIVISOR = const(200)  # a MIN under 0.5 % of it is a dead detector: the cleanest sky gives over 1 %


class History:
    """Recent body readings. `size` must exceed the number taken in two minutes by two."""

    def __init__(self, size: int) -> None:
        self.readings = array("i", [0] * size)
        self.times_ms = array("i", [0] * size)
        self.clock_ms = self.oldest = self.count = 0
        self.span_ms = MISSING


def look_back(history: History, elapsed_ms: int, reading: int) -> int:
    """Store a reading, and return the one to take the warming rate from, with its age in `span_ms`.

    That is the latest one two minutes old, or else the oldest. Under 30 s or over 30 min gives MISSING.
    """
    size = len(history.readings)
    times_ms = history.times_ms
    if reading == MISSING or not 0 <= elapsed_ms <= _LONGEST_MS:
        history.count = elapsed_ms = 0
    history.span_ms = MISSING
    if reading == MISSING:
        return MISSING
    history.clock_ms = now_ms = history.clock_ms + elapsed_ms & _CLOCK_MASK
    while history.count == size or (
        history.count > 1 and now_ms - times_ms[(history.oldest + 1) % size] & _CLOCK_MASK >= _RATE_MS
    ):
        history.oldest = (history.oldest + 1) % size
        history.count -= 1
    newest = (history.oldest + history.count) % size
    history.readings[newest] = reading
    times_ms[newest] = now_ms
    history.count += 1
    span_ms = now_ms - times_ms[history.oldest] & _CLOCK_MASK
    if span_ms < _SHORTEST_MS:
        return MISSING
    history.span_ms = span_ms
    return history.readings[history.oldest]


def warming_rate(body_mc: int, earlier_mc: int, span_ms: int) -> int:
    """Thousandths of a kelvin per hour. MISSING beyond 300 K/h, which only a faulty sensor shows."""
    if body_mc == MISSING or earlier_mc == MISSING:
        return MISSING
    rate_mk_h = mul(body_mc - earlier_mc, div(3600000, span_ms, 20), 20)
    return rate_mk_h if abs(rate_mk_h) <= _MAX_RATE_MK_H else MISSING


def warming_error(rate_mk_h: int, coefficient_q20: int) -> int:
    """How low each detector reads while the body warms, in mW/m². 0 if the rate is unknown."""
    return 0 if rate_mk_h == MISSING else mul(rate_mk_h, coefficient_q20, 20)


def split(detectors_mw: "array[int]", results: "array[int]", at: int) -> int:
    """Write GHI and DHI from the corrected detectors, each within ±2**25, and return flags."""
    lowest_mw = min(detectors_mw)
    highest_mw = max(detectors_mw)
    if lowest_mw == MISSING:
        results[at + GHI] = results[at + DHI] = MISSING
        return 0
    total_mw = highest_mw + lowest_mw
    diffuse_mw = min(mul(lowest_mw, _DIFFUSE_Q24, 24), total_mw)
    results[at + DHI] = mul(diffuse_mw, _DHI_GAIN_Q24, 24)
    results[at + GHI] = results[at + DHI] + mul(total_mw - diffuse_mw, _BEAM_GAIN_Q24, 24)
    return DEAD_DETECTOR if highest_mw > _SUNLIT_MW and lowest_mw < highest_mw // _DEAD_DIVISOR else 0


def sunshine(ghi_mw: int, dhi_mw: int) -> int:
    """1 or 0, by the manual's test."""
    if ghi_mw == MISSING:
        return MISSING
    return 1 if ghi_mw > _SUNSHINE_MW and ghi_mw > mul(dhi_mw, _SUNSHINE_RATIO_Q24, 24) else 0


def direct_normal(results: "array[int]", at: int, mu_q28: int) -> int:
    """Write DNI from GHI and DHI, and return flags. Under 5° of elevation, μ would magnify every error."""
    results[at + DNI] = MISSING
    if mu_q28 < _LOW_MU_Q28:
        return LOW_SUN if mu_q28 > 0 else 0
    if results[at + GHI] != MISSING:
        results[at + DNI] = div(results[at + GHI] - results[at + DHI], mu_q28, 28)
    return 0
