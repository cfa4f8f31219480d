"""Whether the band shades the sun: its flags, and the sweeps that `align` reads."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pydantic

from sbshared import shading as bits
from shadowband.instruments.band import watch as watching
from shadowband.instruments.band.instrument import ShadowBand
from shadowband.instruments.band.motion import step_angle, top_speed
from shadowband.instruments.band.sections import Channel
from shadowband.instruments.base import Instrument, Kind, Station
from shadowband.record.description import Field
from shadowband.record.messages import BadKey
from shadowband.record.scans import Scans
from shadowband.record.sections import Section, ads1115_input
from shadowband.reference import shading
from shadowband.reference.geometry import PENUMBRA
from shadowband.reference.sun import Sun

_READ_MS = 15
_LOOP_SHARE = 1.2  # of a step's wait, with the step loop's own time


class AlignmentSection(Section):
    sweep_minutes: int = pydantic.Field(20, ge=0, le=1440)
    trim_limit: float = pydantic.Field(0.0, ge=0, le=10)


class Shading(Instrument):
    kind = name = "shading"

    def __init__(self, section: AlignmentSection, band: ShadowBand, station: Station) -> None:
        self.section = section
        self._band = band
        self._band_index = station.instruments.index(band)
        self._order = watching.preference([channel.wavelength_nm for channel in band.channels])
        nearest_side = band.section.sides[0] - step_angle(band.section)  # it homes and stops on whole steps
        self._watch = watching.float_watch(band.geometry, nearest_side, band.limits.motor_south)
        self.flags = [self.fault_flag(), watching.BAND_MISSED, watching.DAYLIGHT_AT_NIGHT, watching.NEAR_AXIS]
        why = (
            "Why band_missed is set, as a sum: 1 shadow at a side, 2 bright without it, 4 jump, 8 last sweep"
        )
        found = "Slant of the shadow less that of the sun, if a sweep found it since the last scan"
        trim = "Added to the slant by the logger itself"
        self.record = {
            "evidence": Field("missed_evidence", why, width=2, role="raw"),
            "offset": Field("shadow_offset", found, "degree", 0.01, 2, "state", quantity="shadow_offset"),
            "trim": Field("band_trim", trim, "degree", 0.01, 2, "raw"),
        }

    def compile(self, at: Mapping[str, int]) -> dict[str, Any]:
        channels = self._band.channels
        return {
            "band_index": self._band_index,
            "channels": [_integer_channel(index, channels[index], at) for index in self._order],
            "watch": watching.integer_watch(self._watch),
            "period_s": 60 * self.section.sweep_minutes,
            "trim_limit_mdeg": round(1000 * self.section.trim_limit),
            "sweeper": self._sweeper(),
        }

    def recompute(self, scans: Scans, sun: Sun) -> None:
        """What the board knew from earlier scans and from sweeps is carried over; the rest is worked out."""
        channels = self._band.channels
        light = watching.inner_five(self._band.light(scans)[0])
        light /= np.array([[channel.full_scale / 32768] for channel in channels])
        flags = scans.flags
        night = flags["night"]
        tops = np.array([[channel.above_air] for channel in channels])
        firsts = (watching.first_whole(part, self._order, tops) for part in (light[:1], light))
        chosen, each = np.where(night, *firsts), np.arange(len(scans))
        counts, above_air = light[:, chosen, each], tops[chosen, 0]
        time_s = scans.time.astype(np.int64)
        side, bright, _ = shading.judge(self._watch, counts, above_air, sun, scans.values["slant"], time_s)
        evidence = bits.SIDE * side | bits.BRIGHT * bright
        evidence *= ~(night | flags["unreachable"] | flags["band_parked"])
        evidence |= np.nan_to_num(scans.values["missed_evidence"]).astype(int) & (bits.JUMP | bits.SWEEP)
        scans.values["missed_evidence"] = evidence.astype(float)
        flags["band_missed"] = evidence > 0
        flags["near_axis"] = shading.near_axis(self._watch, sun) & ~night & ~flags["unreachable"]
        dark = np.array([scans.values[f"dark_{channel.label}"] for channel in channels])[chosen, each]
        known = ~flags["dark_unmeasured"] | (dark != 0)
        flags["daylight_at_night"] = shading.daylight_at_night(counts[0], above_air, known, sun)

    def _sweeper(self) -> dict[str, Any]:
        section, half_width = self._band.section, self._band.geometry.half_width
        speed = top_speed(section)
        free = section.travel == 180
        step = min(max(1.5 * half_width, 1.5), 15)
        first, span = (
            (section.park - 360 - 2 * step, 360 + 5 * step) if free else (-section.travel, 2 * section.travel)
        )
        return {
            "umbra_mdeg": round(1000 * max(half_width - PENUMBRA, half_width / 4)),
            "penumbra_mdeg": round(1000 * (half_width + PENUMBRA)),
            "side_mdeg": 1000 * section.sides[0],
            "search": [math.ceil(1000 * first), int(1000 * step), int(span / step)],
            "travel_mdeg": round(1000 * (360 if free else section.travel)),
            "settle_ms": section.settle_ms,
            "point_ms": section.settle_ms + _READ_MS,
            "turn_ms": math.ceil(1000 * _LOOP_SHARE * 360 / speed),
            "ramp_ms": math.ceil(1000 * speed / section.acceleration_deg_s2),
        }


def _integer_channel(index: int, channel: Channel, at: Mapping[str, int]) -> dict[str, Any]:
    return {
        "index": index,
        "above_air": channel.above_air,
        "dark_at": at[f"dark_{channel.label}"],
        "ceiling": channel.ceiling,
        "input": ads1115_input(channel.input, channel.range_v),
    }


def build(station: Station) -> list[Instrument]:
    band = station.instrument("band")
    if band is None:
        if "alignment" in station.sections:
            raise BadKey("[alignment]", station.keys["alignment"], "only in a station that has a [band]")
        return []
    section = station.sections.setdefault("alignment", AlignmentSection())
    if section.trim_limit and not section.sweep_minutes:
        raise BadKey(
            "[alignment] trim_limit", section.trim_limit, "0, since sweep_minutes = 0 stops the sweeps"
        )
    if section.trim_limit and band.section.travel < 180:
        raise BadKey("[alignment] trim_limit", section.trim_limit, "0 for a band whose travel is limited")
    return [Shading(section, band, station)]


KIND = Kind({"alignment": AlignmentSection}, build)
