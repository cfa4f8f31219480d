"""From one scan's counts to each channel's DNI, DHI, GHI and aerosol optical depth.

A scan's readings are ordered: unshaded, the sides from west to east with the shaded one in the middle,
and unshaded again. Each holds one value per channel.
"""

from array import array

from sbshared import aerosol, band, cloud, cosine, scatter
from sbshared.fixed import LIMIT, MISSING, div, mul
from sbshared.native import const, kernel, ptr32
from sbshared.sun import Sun

RESULTS = const(4)  # per channel: DNI, DHI, GHI, C_fwd. Any AODs follow, then any Ångström exponent.

_NOISE_Q8 = const(8 << 8)


class Spectrometer:
    """The channels' constants and a scan's working values.

    A channel's irradiance is counts_q8 · gain / 2**gain_shift, in a unit chosen for that channel.
    """

    def __init__(self, config: dict) -> None:
        channels = config["channels"]
        self.count = len(channels)
        self.pairs = len(config["sides_mdeg"])
        self.sky_change_q14: int = config["sky_change_q14"]
        self.gain = array("i", [c["gain"] for c in channels])
        self.gain_shift = array("i", [c["gain_shift"] for c in channels])
        self.ceiling = array("i", [c["ceiling"] for c in channels])
        self.sky_response_q20 = array("i", [c["sky_response_q20"] for c in channels])
        self.cosine_q14 = [array("H", c["cosine_q14"]) if c["cosine_q14"] else None for c in channels]
        self.light_q8 = array("i", [0] * (self.count * (2 * self.pairs + 3)))
        self.parts_q8 = array("i", [0] * (self.count * (scatter.MAX_PAIRS + 3)))
        self.beam_q8 = array("i", [0] * self.count)
        self.response_q18 = array("i", [1 << 18] * self.count)
        self.scatter = scatter.Scatter(config["scatter"], self.count)
        self.air = aerosol.Air(config["air"])
        self.screen = cloud.Screen()
        self.with_aod = [c for c in range(self.count) if self.air.log_toa_q20[c] != MISSING]
        self.with_angstrom = any(self.air.angstrom_q14)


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


def correct(
    meter: Spectrometer, mount: band.Band, sun: Sun, flags: int, results: "array[int]", at: int
) -> int:
    """Write the results from `light_q8`. Takes the scan's flags so far and adds to them."""
    count = meter.count
    aod_at = at + RESULTS * count
    _blank(results, at, aod_at + len(meter.with_aod) + meter.with_angstrom)
    if flags & band.BAND_LOST:
        return flags
    if flags & band.NIGHT:
        for channel in range(count):
            if meter.light_q8[channel] != MISSING:
                results[at + 1] = results[at + 2] = _sky(meter, channel, meter.light_q8[channel])
            at += RESULTS
        return flags
    scatter.split(meter.parts_q8, meter.light_q8, count, meter.pairs)
    if _sky_changed(meter.light_q8, meter.parts_q8, count, meter.pairs, meter.sky_change_q14):
        flags |= band.SKY_CHANGED
    for channel in range(count):
        table_q14 = meter.cosine_q14[channel]
        if table_q14 is not None:
            meter.response_q18[channel] = cosine.response(
                table_q14, 90000 - sun.zenith_mdeg, sun.azimuth_mdeg
            )
    if meter.with_aod or meter.scatter.modelled:
        flags = _judge_sky(meter, mount, sun, flags)
    flags = _irradiances(meter, sun, flags, results, at)
    if meter.with_aod and not flags & (band.LOW_SUN | band.UNREACHABLE):
        flags |= _aerosol(meter, results, aod_at)
    return flags


def _judge_sky(meter: Spectrometer, mount: band.Band, sun: Sun, flags: int) -> int:
    """Screen for cloud and choose C_fwd, both from the optical depths that C_fwd = 1 gives."""
    air = meter.air
    aerosol.clean_beam(air, sun, meter.response_q18)
    aerosol.optical_depth(air, meter.parts_q8)
    blind = flags & (band.LOW_SUN | band.UNREACHABLE)
    if not blind:
        dark = meter.parts_q8[meter.scatter.lead] == 0
        aod_e5 = cloud.NO_BEAM_E5 if dark and meter.with_aod else air.aod_e5[meter.scatter.lead]
        now_s = (sun.day & 0xFFF) * 86400 + sun.millisecond // 1000
        if cloud.unsteady(meter.screen, aod_e5, now_s) or dark or flags & band.SKY_CHANGED:
            flags |= band.CLOUD
    if meter.scatter.modelled:
        flags = scatter.choose(meter.scatter, meter.parts_q8, air, mount, sun, flags)
    return flags & ~band.CLOUD if blind else flags


def _irradiances(meter: Spectrometer, sun: Sun, flags: int, results: "array[int]", at: int) -> int:
    """Also leaves in `beam_q8` the corrected beams that are large enough for an optical depth."""
    parts_q8 = meter.parts_q8
    count = meter.count
    for channel in range(count):
        meter.beam_q8[channel] = 0
        apparent_q8 = parts_q8[count * (2 + scatter.MAX_PAIRS) + channel]
        if apparent_q8 == MISSING:
            continue
        shaded_q8 = parts_q8[count + channel]
        hidden_q8 = parts_q8[2 * count + channel]
        c_fwd_q14 = meter.scatter.c_fwd_q14[channel]
        unshaded_q8 = apparent_q8 + shaded_q8 + hidden_q8
        sky_q8 = band.diffuse(unshaded_q8, apparent_q8 + shaded_q8, shaded_q8, c_fwd_q14)
        beam_q8 = unshaded_q8 - sky_q8
        dhi = _sky(meter, channel, sky_q8)
        beam = mul(beam_q8, meter.gain[channel], meter.gain_shift[channel])
        if meter.cosine_q14[channel] is not None:
            beam = div(beam, meter.response_q18[channel], 18)
        dni = 0 if flags & band.LOW_SUN else div(beam, sun.mu_q28, 28)
        if abs(dhi) + abs(beam) >= LIMIT or abs(dni) >= LIMIT:
            flags |= band.OUT_OF_RANGE
            continue
        out = at + RESULTS * channel
        if not flags & band.LOW_SUN:
            results[out] = dni
        results[out + 1] = dhi
        results[out + 2] = dhi + beam
        results[out + 3] = c_fwd_q14
        if parts_q8[channel] and beam_q8 > hidden_q8 >> 4:
            meter.beam_q8[channel] = beam_q8
    return flags


def _aerosol(meter: Spectrometer, results: "array[int]", at: int) -> int:
    air = meter.air
    aerosol.optical_depth(air, meter.beam_q8)
    flags = 0
    for channel in meter.with_aod:
        results[at] = aod_e5 = air.aod_e5[channel]
        if MISSING < aod_e5 < aerosol.LEAST_FOR_ANGSTROM_E5 and air.angstrom_q14[channel]:
            flags = band.LOW_AOD
        at += 1
    if meter.with_angstrom:
        results[at] = aerosol.angstrom(air)
    return flags


def _sky(meter: Spectrometer, channel: int, light_q8: int) -> int:
    value = mul(light_q8, meter.gain[channel], meter.gain_shift[channel])
    return div(value, meter.sky_response_q20[channel], 20)


@kernel
def _blank(results: ptr32, at: int, end: int) -> None:
    while at < end:
        results[at] = int(MISSING)
        at += 1


@kernel
def _sky_changed(light_q8: ptr32, parts_q8: ptr32, count: int, pairs: int, share_q14: int) -> int:
    for channel in range(count):
        if parts_q8[channel] != int(MISSING):
            before_q8 = light_q8[channel]
            after_q8 = light_q8[channel + count * (2 * pairs + 2)]
            allowed_q8 = int(mul((before_q8 + after_q8) >> 1, share_q14, 14))
            allowed_q8 = _NOISE_Q8 + (allowed_q8 if allowed_q8 > 0 else 0 - allowed_q8)
            if after_q8 - before_q8 > allowed_q8 or before_q8 - after_q8 > allowed_q8:
                return 1
    return 0
