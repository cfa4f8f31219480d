"""`calibrate reflection`."""

from dataclasses import dataclass
from typing import Any

from shadowband.errors import ShadowbandError
from shadowband.instruments.band.calibration import plots, side_readings, store
from shadowband.instruments.band.calibration.reflection import MAX_ZENITH, Day, combine, fit_day
from shadowband.instruments.base import Station
from shadowband.instruments.common.calibration.inputs import Inputs
from shadowband.instruments.common.calibration.result import Result, aligned, public_fields

_LEAST_BINS = 3
_U95_PCT = 196  # for a standard deviation of 1
_WIDEST_PCT = 0.5  # an interval may be this wide,
_WIDEST_SHARE = 0.5  # or this share of the value, at which correcting is still sure to beat doing nothing
_WIDEST_IF_REFLECTING_PCT = 1.0
_MOST_PCT = 10.0  # that the station file takes


@dataclass(frozen=True)
class Reflection:
    """`reason` says why the value is not to be used, and is empty if it is."""

    channel: str
    reflection_pct: float
    reflection_u95_pct: float
    days: int
    scans: int
    accepted: bool
    reason: str


def calibrate_reflection(inputs: Inputs) -> Result:
    fits: dict[str, dict[str, Day]] = {}
    for date, readings in side_readings.days(inputs):
        for day in fit_day(readings):
            rival = fits.get(day.channel, {}).get(date, day)
            if len(day.slant) >= _LEAST_BINS and day.sigma <= rival.sigma:
                fits.setdefault(day.channel, {})[date] = day
    if not fits:
        raise ShadowbandError(
            f"No day has 45 minutes of steady sunshine within {MAX_ZENITH:g}° of the zenith, with the band "
            "shading as it should. Add a clear day, best with its noon and a morning or an afternoon."
        )
    found = [_judged(channel, list(by_date.values()), _WIDEST_PCT) for channel, by_date in fits.items()]
    # Once the band is known to reflect, a rough value is better than none.
    if any(c.accepted and _WIDEST_SHARE * c.reflection_pct > c.reflection_u95_pct for c in found):
        found = [_judged(c.channel, list(fits[c.channel].values()), _WIDEST_IF_REFLECTING_PCT) for c in found]
    accepted = [channel for channel in found if channel.accepted]
    if not accepted:
        details = "".join(f"\n  {c.channel}: {_amount(c)} %, {c.reason}" for c in found)
        raise ShadowbandError(f"These days give no channel's reflection.{details}")
    inputs.warnings.extend(f"Channel {c.channel} has no result: {c.reason}" for c in found if not c.accepted)
    if rough := [c.channel for c in accepted if c.reflection_u95_pct > _WIDEST_PCT]:
        inputs.warn(f"The result is rough for {', '.join(rough)}. A whole clean day would narrow it.")

    def write(document: Any, station: Station) -> str:
        keys = {c.channel: {"reflection_pct": round(max(0.0, c.reflection_pct), 2)} for c in accepted}
        written = store.channel_keys(document, station, "reflection_pct", keys, inputs.warnings)
        if any(c.toa_from_langley and c.label in keys for c in station.sections["channel"]):
            inputs.warn("The reflection changes the beam, so run `calibrate langley` again with this file.")
        return written

    days = [
        {
            "date": date,
            "channel": channel,
            "reflection_pct": 100 * day.reflection,
            "reflection_u95_pct": _U95_PCT * day.sigma,
            "scans": day.scans,
        }
        for channel, by_date in fits.items()
        for date, day in by_date.items()
    ]
    header = ("channel", "reflection_pct, 95 %", "days", "scans", "verdict")
    rows = [(c.channel, _amount(c), c.days, c.scans, "accepted" if c.accepted else "refused") for c in found]
    values = {"channels": list(map(public_fields, found)), "days": days}
    return Result(values, aligned([header, *rows]), lambda: plots.reflection(fits), write)


def _judged(channel: str, days: list[Day], widest_pct: float) -> Reflection:
    share, sigma = combine(days)
    value, u95 = 100 * share, _U95_PCT * sigma
    reason = ""
    if u95 > max(widest_pct, _WIDEST_SHARE * value):
        reason = "the band's light cannot be told from the sky's. Add cleaner days, with noon and a low sun."
    elif value < -u95:
        reason = "the sides are darker than the sky explains. Check diffuser_mm, and run `shadowband align`."
    elif value > _MOST_PCT:
        reason = "that is too much to correct. Blacken the band, and check that it parks out of the sky."
    return Reflection(channel, value, u95, len(days), sum(day.scans for day in days), not reason, reason)


def _amount(found: Reflection) -> str:
    return f"{found.reflection_pct:.2f} +/- {found.reflection_u95_pct:.2f}"
