"""A fit as a report, in a technician's words."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from shadowband.errors import ShadowbandError
from shadowband.instruments.band.alignment.fit import UNCHECKED, Explanation, Fit
from shadowband.instruments.band.alignment.model import AZIMUTH, BAND, CLOCK, EAST, ERRORS, NORTH, look_alikes
from shadowband.instruments.band.alignment.sweeps import Sweeps
from shadowband.instruments.base import Station
from shadowband.record.budget import COVERAGE
from shadowband.record.scans import iso_time

_WORTH_MENDING = (0.5, 0.5, 0.3, 0.3, 20.0)
_UNEXPLAINED = 0.5  # a tenth of the residuals beyond this shows that the errors were not fixed
_GOOD_SPAN = np.timedelta64(5, "h")
_EXAMPLES = ((ERRORS[EAST], "a lean of 1° east", 1), (ERRORS[CLOCK], "a clock 4 min ahead", 240))
_TITLES = ("band offset", "azimuth", "level, north", "level, east", "clock")
_CAUSES = ("a band offset", "an azimuth error", "a lean north", "a lean east", "a clock error")
_SENSES = (
    ("east of where it should be", "west of where it should be"),
    ("clockwise, seen from above", "anticlockwise, seen from above"),
    ("top leans north", "top leans south"),
    ("top leans east", "top leans west"),
    ("ahead of UTC", "behind UTC"),
)


def summary(sweeps: Sweeps, result: Fit) -> dict[str, Any]:
    """What `align --json` prints."""
    best = result.best
    explained = bool(np.quantile(abs(best.residuals), 0.9) < _UNEXPLAINED)
    alike = look_alikes(sweeps.station, sweeps.time[-1], best.blunder)
    return {
        "sweeps": len(sweeps.time),
        "start": iso_time(sweeps.time[0]),
        "end": iso_time(sweeps.time[-1]),
        "largest_offset": float(abs(sweeps.offset).max()),
        "residual": round(float(np.sqrt(np.mean(best.residuals**2))), 3),
        "explained": explained,
        **_named(best.total),
        "uncertainty": _named(result.u95 / COVERAGE),
        "u95": _named(result.u95),
        "unchecked": [ERRORS[index] for index in result.unchecked],
        "setup_errors": best.blunder.names if explained else [],
        "alternatives": [_named(r.total) | {"setup_errors": r.blunder.names} for r in result.rivals],
        "indistinguishable": {
            name: {other: round(value, 5) for other, value in equal.items()} for name, equal in alike.items()
        },
        "advice": _advice(sweeps, result, explained),
        "notes": sweeps.notes,
    }


def as_text(report: dict[str, Any]) -> str:
    lines = [
        f"{report['sweeps']} sweeps from {report['start']} to {report['end']}.",
        f"The shadow was up to {report['largest_offset']:.2f}° off. "
        f"The fit leaves {report['residual']:.2f}° RMS.",
        *report["notes"],
    ]
    if report["explained"]:
        lines += ["", "With 95 % intervals:"]
        for index, name in enumerate(ERRORS):
            value, doubt = report[name], report["u95"][name]
            sense = _SENSES[index][value < 0] if abs(value) > _WORTH_MENDING[index] / 2 else ""
            digits, unit = (0, " s") if index == CLOCK else (2, "°")
            amount = f"{value:+z8.{digits}f} ± {doubt:.{digits}f}{unit}"
            lines.append(f"  {_TITLES[index]:<13}{amount:<20}{sense}".rstrip())
        lines += ["", "Sweeps cannot tell these apart:"]
        for name, label, size in _EXAMPLES:
            equal = {other: size * value for other, value in report["indistinguishable"][name].items()}
            lines.append(f"  {label} looks the same as {_listed(equal, 0.05)}")
        if unchecked := _unchecked([ERRORS.index(name) for name in report["unchecked"]]):
            sizes = " and ".join(size for _, _, size in unchecked)
            options = " ".join(option for _, option, _ in unchecked)
            lines.append(f"So the intervals allow for {sizes} at least; {options} rules that out.")
        if report["alternatives"]:
            lines.append("Less likely, but fitting as well:")
        for rival in report["alternatives"]:
            blunders = [name.replace("_", " ") for name in rival["setup_errors"]]
            lines.append("  " + ", ".join(filter(None, [*blunders, _listed(rival, 0.3)])))
    steps = [f"  {number}. {step}" for number, step in enumerate(report["advice"], 1)]
    return "\n".join([*lines, "", "What to do:", *steps])


def _advice(sweeps: Sweeps, result: Fit, explained: bool) -> list[str]:
    steps = []
    if "clock_untrusted" in sweeps.signs:
        steps.append("The logger doubts its clock. Check the coin cell, and set the clock.")
    if not explained:
        return [
            *steps,
            "No fixed error explains these sweeps. If the instrument or its clock was adjusted meanwhile, "
            "give --start with a time after that. If not, the band is loose on its shaft or the mount moves: "
            "tighten them, and check the latitude, longitude and tilt in station.toml.",
        ]
    best = result.best
    steps += _blunders(sweeps.station, best)
    wanted = [
        index
        for index in (CLOCK, NORTH, EAST, AZIMUTH, BAND)
        if abs(best.errors[index]) > _WORTH_MENDING[index]
    ]
    if result.rivals or any(abs(best.errors[index]) < result.u95[index] for index in wanted):
        steps.append(_inseparable(result))
    steps += [_remedy(sweeps.station, index, best.errors[index]) for index in wanted]
    if np.ptp(sweeps.time) < _GOOD_SPAN:
        steps.append(
            "These sweeps span under five hours, which hides some errors. Run align again after a sunny day."
        )
    elif steps:
        steps.append(
            "After a change, log a sunny day and run align again, with --start at the time of the change."
        )
    return steps or ["Nothing: the band is aligned."]


def _inseparable(result: Fit) -> str:
    """Name the errors that the sweeps leave open, and what would settle them."""
    *first, last = [_CAUSES[index] for index in np.flatnonzero(result.u95 > _WORTH_MENDING)] or [""]
    text = f"The sweeps cannot separate {', '.join(first)} and {last}" if first else "Other causes fit too"
    if not (unchecked := _unchecked(result.unchecked)):
        return f"{text}, so log a morning and an afternoon before turning anything."
    things, options, _ = zip(*unchecked, strict=True)
    return (
        f"{text}, so check {' and '.join(things)} before turning anything. "
        f"If all is right, {' '.join(options)} narrows this result."
    )


def _unchecked(indexes: Sequence[int]) -> list[tuple[str, str, str]]:
    """What can be checked without the sun, the option that says so, and the error that is allowed for."""
    checks = {
        CLOCK: ("the clock", "--clock-error 0", f"{2 * UNCHECKED[CLOCK]:g} s on the clock"),
        EAST: ("the bubble level", "--levelled", f"a lean of {2 * UNCHECKED[EAST]:g}°"),
    }
    return [check for index, check in checks.items() if index in indexes]


def _blunders(station: Station, best: Explanation) -> list[str]:
    site = station.site
    reverse = str(not station.sections["band"].reverse).lower()
    texts = {
        "hemisphere": f"The station is in the other hemisphere: set latitude = {-site.latitude:g} in [site], "
        "and flash the logger.",
        "longitude_sign": "The longitude has the wrong sign; east is positive: "
        f"set longitude = {-site.longitude:g} in [site], and flash the logger.",
        "motor_direction": f"The band turns the wrong way: set reverse = {reverse} in [band], "
        "and flash the logger.",
        "local_time": f"The clock is on local time, UTC{best.blunder.zone_h:+g} h: set it to UTC. "
        "The times logged so far are off by that much.",
    }
    return [texts[name] for name in best.blunder.names]


def _remedy(station: Station, index: int, error: float) -> str:
    size, negative = abs(error), int(error < 0)
    if index == CLOCK:
        return f"Set the clock: it is {size:.0f} s {_SENSES[CLOCK][negative]}. If not, check the longitude."
    if index in (NORTH, EAST):
        side = (("north", "south"), ("east", "west"))[index == EAST][negative]
        rise_mm = 100 * np.tan(np.radians(size))
        also = " If the bubble is centred, check the axis's tilt and the latitude." * (index == NORTH)
        return (
            f"Raise the {side} side by {size:.1f}°: {rise_mm:.1f} mm for each 100 mm between the feet.{also}"
        )
    if index == AZIMUTH and size > 135:
        return "The instrument faces the wrong way: turn it round, so that the motor is on the equator side."
    if index == AZIMUTH:
        sense = _SENSES[AZIMUTH][1 - negative]
        return f"Turn the whole instrument {size:.1f}° {sense}, and level it again."
    band = station.sections["band"]
    side = ("west", "east")[negative]
    travel_mm = band.radius_mm * np.radians(size)
    text = f"Turn the band {size:.1f}° toward the {side} on its shaft: {travel_mm:.0f} mm at its top."
    try:
        station.changed("band", home=(home := round(band.home + float(error), 1)))
    except ShadowbandError:
        return text
    return f"{text} Or, if it is tight, set home = {home:g} in [band] and flash the logger."


def _named(errors: np.ndarray) -> dict[str, float]:
    return {name: round(float(value), 3) + 0.0 for name, value in zip(ERRORS, errors, strict=True)}


def _listed(errors: dict[str, Any], least: float) -> str:
    """Those of `least` degrees or more, with four minutes of the clock taken as a degree."""
    parts = [
        f"{title} {value:+.0f} s" if name == ERRORS[CLOCK] else f"{title.replace(',', '')} {value:+.2f}°"
        for name, title in zip(ERRORS, _TITLES, strict=True)
        if abs(value := errors.get(name, 0)) >= least * (240 if name == ERRORS[CLOCK] else 1)
    ]
    return " with ".join(parts)
