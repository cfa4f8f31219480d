"""From one scan's counts to each channel's DNI, DHI and GHI.

A scan's readings are ordered: unshaded, the sides from west to east with the shaded one in the middle,
and unshaded again. Each holds one value per channel.
"""

from array import array

from sbshared import band, cosine
from sbshared.fixed import LIMIT, MISSING, div, mul
from sbshared.native import const
from sbshared.sun import Sun

RESULTS = const(4)  # per channel: DNI, DHI, GHI, C_fwd

_NOISE_Q8 = const(8 << 8)


class Spectrometer:
    """The channels' constants and a scan's working values.

    A channel's irradiance is counts_q8 · gain / 2**gain_shift, in a unit chosen for that channel.
    """

    def __init__(self, config: dict) -> None:
        channels = config["channels"]
        self.count = len(channels)
        self.pairs = len(config["sides_mdeg"])
        self.c_fwd_q14: int = config["c_fwd_q14"]
        self.sky_change_q14: int = config["sky_change_q14"]
        self.gain = array("i", [c["gain"] for c in channels])
        self.gain_shift = array("i", [c["gain_shift"] for c in channels])
        self.ceiling = array("i", [c["ceiling"] for c in channels])
        self.sky_response_q20 = array("i", [c["sky_response_q20"] for c in channels])
        self.cosine_q14 = [array("H", c["cosine_q14"]) if c["cosine_q14"] else None for c in channels]
        self.light_q8 = array("i", [0] * (self.count * (2 * self.pairs + 3)))


def subtract_dark(meter: Spectrometer, counts: "array[int]", at: int, dark_q8: "array[int]") -> int:
    """Fill `light_q8` from the raw counts at `at`. A saturated reading becomes MISSING. Returns flags."""
    light_q8 = meter.light_q8
    flags = 0
    for channel in range(meter.count):
        ceiling = meter.ceiling[channel]
        offset_q8 = dark_q8[channel]
        index = channel
        while index < len(light_q8):
            reading = counts[at + index]
            if reading == MISSING:
                light_q8[index] = MISSING
            elif abs(reading) >= ceiling:
                light_q8[index] = MISSING
                flags |= band.SATURATED
            else:
                light_q8[index] = (reading << 8) - offset_q8
            index += meter.count
    return flags


def correct(meter: Spectrometer, sun: Sun, flags: int, results: "array[int]", at: int) -> int:
    """Write RESULTS values per channel from `light_q8`. Takes the scan's flags so far and adds to them."""
    light_q8 = meter.light_q8
    count = meter.count
    for channel in range(count):
        out = at + RESULTS * channel
        results[out] = results[out + 1] = results[out + 2] = results[out + 3] = MISSING
        before_q8 = light_q8[channel]
        if before_q8 == MISSING or flags & band.BAND_LOST:
            continue
        if flags & band.NIGHT:
            results[out + 1] = results[out + 2] = _sky(meter, channel, before_q8)
            continue
        middle = channel + count * (meter.pairs + 1)
        west_q8 = light_q8[middle - count]
        shaded_q8 = light_q8[middle]
        east_q8 = light_q8[middle + count]
        after_q8 = light_q8[2 * middle - channel]
        if west_q8 == MISSING or shaded_q8 == MISSING or east_q8 == MISSING or after_q8 == MISSING:
            continue
        unshaded_q8 = (before_q8 + after_q8) >> 1
        if abs(after_q8 - before_q8) > mul(abs(unshaded_q8), meter.sky_change_q14, 14) + _NOISE_Q8:
            flags |= band.SKY_CHANGED
        sky_q8 = band.diffuse(unshaded_q8, (west_q8 + east_q8) >> 1, shaded_q8, meter.c_fwd_q14)
        dhi = _sky(meter, channel, sky_q8)
        beam = _beam(meter, channel, unshaded_q8 - sky_q8, sun)
        dni = 0 if flags & band.LOW_SUN else div(beam, sun.mu_q28, 28)
        if abs(dhi) + abs(beam) >= LIMIT or abs(dni) >= LIMIT:
            flags |= band.OUT_OF_RANGE
            continue
        if not flags & band.LOW_SUN:
            results[out] = dni
        results[out + 1] = dhi
        results[out + 2] = dhi + beam
        results[out + 3] = meter.c_fwd_q14
    return flags


def _sky(meter: Spectrometer, channel: int, light_q8: int) -> int:
    value = mul(light_q8, meter.gain[channel], meter.gain_shift[channel])
    return div(value, meter.sky_response_q20[channel], 20)


def _beam(meter: Spectrometer, channel: int, light_q8: int, sun: Sun) -> int:
    """The beam on a horizontal surface."""
    value = mul(light_q8, meter.gain[channel], meter.gain_shift[channel])
    table_q14 = meter.cosine_q14[channel]
    if table_q14 is None:
        return value
    return div(value, cosine.response(table_q14, 90000 - sun.zenith_mdeg, sun.azimuth_mdeg), 18)
