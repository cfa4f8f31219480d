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
from shadowband.reference.geometry import SUN_RADIUS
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
        side, step = band.section.sides[0], step_angle(band.section)
        self._watch = watching.float_watch(band.geometry, side, band.limits.motor_south, step)
        self.flags = [self.fault_flag(), *watching.FLAGS]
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
        if watching.UNCOVERED.name in flags:  # a log without it knew no diffuser_mm, and keeps its near_axis
            edges = np.array(shading.edges(self._watch, sun)) & ~night & ~flags["unreachable"]
            flags[watching.NEAR_AXIS.name], flags[watching.UNCOVERED.name] = edges
        dark = np.array([scans.values[f"dark_{channel.label}"] for channel in channels])[chosen, each]
        known = ~flags["dark_unmeasured"] | (dark != 0)
        flags["daylight_at_night"] = shading.daylight_at_night(counts[0], above_air, known, sun)

    def check_diffuser(self) -> None:
        """Refuse a diffuser as wide as the band, or one that is uncovered at every slant that counts."""
        shape, step = self._watch.shape, self._watch.step
        spare_mm = 2 * shape.radius_mm * math.radians(SUN_RADIUS + step)
        widest_mm = shape.width_mm - spare_mm
        slant = self._band.limits.slant_limit
        least_mm = 2 * shape.radius_mm * math.radians(shape.diffuser_across(slant))
        if shape.diffuser_mm >= shape.width_mm or least_mm > widest_mm:
            allowed = (
                f"one that the band can cover. The sun's size and the motor's step take {spare_mm:.1f} mm "
                f"of the shadow at radius_mm = {shape.radius_mm:g}, so width_mm = {shape.width_mm:g} "
                f"always covers {max(widest_mm, 0):.1f} mm"
            )
            raise BadKey("[band] diffuser_mm", shape.diffuser_mm, allowed)

    def _sweeper(self) -> dict[str, Any]:
        section, half_width = self._band.section, self._band.geometry.half_width
        speed, penumbra = top_speed(section), self._band.geometry.penumbra
        free = section.travel == 180
        step = min(max(1.5 * half_width, 1.5), 15)
        first, span = (
            (section.park - 360 - 2 * step, 360 + 5 * step) if free else (-section.travel, 2 * section.travel)
        )
        return {
            "umbra_mdeg": round(1000 * max(half_width - penumbra, 0)),
            "penumbra_mdeg": round(1000 * (half_width + penumbra)),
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
