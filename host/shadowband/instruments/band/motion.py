"""The band's motor settings, and whether a scan fits its interval."""

import math
from typing import Any

import numpy as np

from shadowband.instruments.band.sampling import CONVERSIONS
from shadowband.instruments.band.sections import BandSection
from shadowband.record.messages import BadKey
from shadowband.reference.geometry import BandGeometry

_MIN_STEP_US = 150  # the step loop's own time on an RP2040 is a good part of this
_MAX_RAMP_STEPS = 400
_FASTEST_START_DEG_S = 100
_SINGLE_READ_S = 0.04
_AVERAGED_READ_S = 0.13
_MOST_TRIM = 10
_SPARE_S = 2.5  # for the clock, storage and the link
_MAX_MOVE_S = 6.5  # a move blocks, and the watchdog waits 8 s


def step_angle(section: BandSection) -> float:
    return 360 / (section.motor_steps * section.microsteps)


def top_speed(section: BandSection) -> float:
    """In degrees a second. A long ramp is cut short, so it may be less than the section asks for."""
    return step_angle(section) / _ramp_us(section)[-1] * 1e6


def integer_mount(section: BandSection) -> dict[str, Any]:
    """The config of `sblogger.motion.Mount`."""
    return {
        "microsteps": section.microsteps,
        "ramp_us": _ramp_us(section),
        "reverse": section.reverse,
        "steps_per_turn": section.motor_steps * section.microsteps,
        "home_mdeg": round(1000 * section.home),
        "park_mdeg": round(1000 * section.park),
    }


def rests_mdeg(section: BandSection, shape: BandGeometry) -> list[int]:
    """The nearest slants, west and east, at which the band is out of view; none if it must rest at `park`.

    It stops on a whole cycle of the motor, up to half of one short. A band whose tip never sinks hides as
    much at minus `park` as at `park`.
    """
    if section.rest == "park":
        return []
    cycle = 4 * 360 / section.motor_steps
    slants = np.arange(90, 181)
    in_view = slants[shape.hidden_fraction(slants) > 0].max(initial=90)
    rest = min(in_view + 1 + cycle / 2, section.park)
    # A stop on the switch would leave it unclear whether the band has passed it.
    east = rest if rest < section.home - cycle - _MOST_TRIM else section.park
    return [round(-1000 * rest), round(1000 * east)]


def check_motion(section: BandSection, shape: BandGeometry, interval_s: int) -> None:
    step = step_angle(section)
    if step > shape.half_width / 2:
        allowed = f"enough for steps of {shape.half_width / 2:.2f}° or less, a quarter of the band's width"
        raise BadKey("[band] microsteps", section.microsteps, allowed)
    if section.sides[0] < 1.5 * shape.half_width:
        allowed = f"angles from {math.ceil(1.5 * shape.half_width)}, to clear the sun with a band this wide"
        raise BadKey("[band] sides", section.sides, allowed)
    if section.speed_deg_s > (fastest := step / _MIN_STEP_US * 1e6):
        raise BadKey("[band] speed_deg_s", section.speed_deg_s, f"up to {fastest:.0f} with steps this fine")
    if section.home > (latest := section.park - 4 * 360 / section.motor_steps - 1):
        allowed = f"up to {latest:.1f}, so that the band always passes the switch before it parks"
        raise BadKey("[band] home", section.home, allowed)
    speed = top_speed(section)
    scan_s = _longest_scan_s(section, _SINGLE_READ_S)
    if 360 / speed + speed / section.acceleration_deg_s2 > _MAX_MOVE_S:
        raise BadKey(
            "[band] speed_deg_s", section.speed_deg_s, f"a turn in {_MAX_MOVE_S} s, acceleration included"
        )
    if scan_s + _SPARE_S > interval_s:
        allowed = f"{math.ceil(scan_s + _SPARE_S)} or more, since this band may take {scan_s:.1f} s to scan"
        raise BadKey("[logger] interval_s", interval_s, allowed)


def conversions(section: BandSection, interval_s: int) -> int:
    """How many make a reading: just one, if the interval leaves no time to average."""
    return CONVERSIONS if _longest_scan_s(section, _AVERAGED_READ_S) + _SPARE_S <= interval_s else 1


def _longest_scan_s(section: BandSection, read_s: float) -> float:
    speed = top_speed(section)
    position_s = speed / section.acceleration_deg_s2 + section.settle_ms / 1000 + read_s
    return 2 * 360 / speed + (2 * len(section.sides) + 3) * position_s


def _ramp_us(section: BandSection) -> list[int]:
    """The wait after each step under constant acceleration, down to that of the top speed.

    A rotor follows a jump of a whole step, so a move begins at the speed that one such step would give it.
    """
    step = step_angle(section)
    shortest = step / section.speed_deg_s
    twice = 2 * section.acceleration_deg_s2
    begun = max(min(step * section.microsteps, _FASTEST_START_DEG_S**2 / twice), step)
    waits: list[float] = []
    while len(waits) < _MAX_RAMP_STEPS and (not waits or waits[-1] > shortest):
        speed = math.sqrt(twice * (begun + step * len(waits)))
        waits.append(max(step / speed, shortest))
    return [min(round(1e6 * wait), 0xFFFF) for wait in waits]
