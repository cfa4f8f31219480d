"""The rotating shadow band and its detectors."""

import zlib
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pydantic

from sbshared.spectral import C_FWD, DHI, DNI, GHI
from shadowband.instruments.band import optics, sampling, uncertainty
from shadowband.instruments.band.correction import Correction, gives_aod, own_model
from shadowband.instruments.band.flags import FLAGS
from shadowband.instruments.band.motion import check_motion, conversions, integer_mount, rests_mdeg
from shadowband.instruments.band.sections import BandSection, Channel
from shadowband.instruments.base import Instrument, Kind, Station
from shadowband.record.budget import Budget
from shadowband.record.description import Field
from shadowband.record.messages import BadKey
from shadowband.record.quantities import COMPONENTS
from shadowband.record.scans import EPOCH, Scans
from shadowband.record.sections import Site, ads1115_input
from shadowband.reference import band, spectral
from shadowband.reference.sun import Sun

_MOTOR_MA = 320 + 2.4  # 1.6 W in two 10 Ω coils at 0.4 A peak, and the DRV8834
_AMPLIFIER_MA = 0.1  # one low-power op-amp per channel
_HALL_SWITCH_MA = 2.7
_PLACES = {"dni": DNI, "dhi": DHI, "ghi": GHI, "c_fwd": C_FWD}
_ANGSTROM = Field("angstrom", "Ångström exponent", scale=1e-3, tolerance=0.02, quantity="angstrom")


class ShadowBand(Instrument):
    kind = name = "band"

    def __init__(
        self, section: BandSection, channels: list[Channel], site: Site, interval_s: int = 20
    ) -> None:
        self.site = site
        self._interval_s = interval_s
        self.channels = channels
        self.geometry = optics.geometry(section, site.latitude)
        self.limits = optics.float_band(section, site.latitude)
        self.correction = Correction(section, channels, self.geometry, site.latitude)
        self.correction.constant = round(self.correction.constant * 2**14) / 2**14  # as the board holds it
        self.section = self.correction.section
        west = [f"west{side}" for side in reversed(section.sides)]
        self.positions = ["before", *west, "shaded", *(f"east{side}" for side in section.sides), "after"]
        self.flags = [self.fault_flag(), *FLAGS]
        meaning = "Band slant that shades the sun, east positive"
        # In the order in which `sbshared.spectral.correct` writes them.
        results = [field for channel in channels for field in _results(channel)]
        results += [_aod(channel) for channel in channels if gives_aod(channel)]
        results += [_ANGSTROM] if self.correction.for_angstrom.any() else []
        self.record = {
            "slant": Field("slant", meaning, "degree", 1e-3, tolerance=0.02, quantity="slant"),
            "raw": [
                _field(f"raw_{position}", c, f"Counts of {c.label}, {position}", width=2, role="raw")
                for position in self.positions
                for c in channels
            ],
            "dark": [
                _field("dark", c, f"Dark offset of {c.label} in counts", scale=2**-8, role="raw")
                for c in channels
            ],
            "noise": [_noise(channel) for channel in channels],
            "results": results,
        }

    def inputs(self) -> dict[str, str]:
        return {f"[[channel]] number {n} input": channel.input for n, channel in enumerate(self.channels, 1)}

    def wiring(self) -> dict[str, Any]:
        return {f"range_v of channel {channel.label}": channel.range_v for channel in self.channels}

    def compile(self, at: Mapping[str, int]) -> dict[str, Any]:
        channels = self.channels
        inputs = [ads1115_input(channel.input, channel.range_v) for channel in channels]
        dark_q8 = [round(256 * (channel.dark_mv or 0) / channel.mv_per_count) for channel in channels]
        averaged = conversions(self.section, self._interval_s)
        averager = sampling.integer_averager(channels, averaged)
        return {
            "band": optics.integer_band(self.limits),
            "mount": integer_mount(self.section),
            "rests_mdeg": rests_mdeg(self.section, self.geometry),
            "spectrometer": optics.integer_spectrometer(self.correction, self.site),
            "averager": averager,
            "noise": sampling.integer_noise(averaged, self._interval_s),
            "settle_ms": max(self.section.settle_ms - sampling.lead_ms(averager), 0),
            "wiring_id": zlib.crc32(repr((inputs, dark_q8)).encode()) >> 2,
            "dark_unmeasured": sum(1 << n for n, channel in enumerate(channels) if channel.dark_mv is None),
            "dark_q8": dark_q8,
            "dark_limits": [[8 + c.above_air // 1024, 64 + c.above_air // 64, c.ceiling] for c in channels],
        }

    def light(self, scans: Scans) -> tuple[np.ndarray, np.ndarray]:
        """Calibrated readings as (position, channel, scan), and which scans had a saturated one."""
        channels = self.channels
        counts = np.array([[scans.values[f"raw_{p}_{c.label}"] for c in channels] for p in self.positions])
        dark = np.array([scans.values[f"dark_{channel.label}"] for channel in channels])
        for row, channel in zip(dark, channels, strict=True):
            if channel.dark_mv is not None:  # it may have been entered since the log was written
                row[scans.flags["dark_unmeasured"] & (row == 0)] = channel.dark_mv / channel.mv_per_count
        light, saturated = spectral.subtract_dark(counts, dark, np.array([c.ceiling for c in channels]))
        light *= np.array([[channel.full_scale / 32768] for channel in channels])
        light[:, :, scans.flags["band_lost"]] = np.nan
        return light, saturated

    def noise(self, scans: Scans) -> np.ndarray:
        """The RMS error of one reading as (channel, scan), in the unit of `light`; 0 if the log has none."""
        unknown = np.zeros(len(scans))
        rows = [scans.values.get(f"noise_{c.label}", unknown) * c.full_scale / 32768 for c in self.channels]
        return np.nan_to_num(rows)

    def recompute(self, scans: Scans, sun: Sun) -> None:
        scans.values["slant"], flags = band.aim(self.limits, sun)
        light, flags["saturated"] = self.light(scans)
        spectra = self._spectra(scans, sun, light, self.correction, self._noise_for_results(scans, light))
        scans.flags.update(flags | spectra.flags)
        for index, channel in enumerate(self.channels):
            for name in (*COMPONENTS, "c_fwd", *["aod"] * gives_aod(channel)):
                scans.values[f"{name}_{channel.label}"] = getattr(spectra, name)[index]
        if self.correction.for_angstrom.any():
            scans.values["angstrom"] = spectra.angstrom

    def uncertainty(self, scans: Scans, sun: Sun) -> dict[str, Budget]:
        light, _ = self.light(scans)
        run = partial(self._spectra, scans, sun, light)
        return uncertainty.of_scans(self.correction, self.site, scans, sun, light, self.noise(scans), run)

    def _noise_for_results(self, scans: Scans, light: np.ndarray) -> np.ndarray:
        """Under a station file, a log that has no noise gets an estimate: `auto` would take it for ideal."""
        noise = self.noise(scans)
        # An old log's own description has no such field, and its board knew of no noise.
        if noise.any() or f"noise_{self.channels[0].label}" not in scans.values:
            return noise
        one_count = np.array([[channel.full_scale / 32768] for channel in self.channels])
        found = uncertainty.noise_of_old_log(light, scans.flags["sky_changed"], one_count)
        # Clouds raise the estimate, so it must not excuse a change that would raise sky_changed.
        allowed = self.section.sky_change_pct / 100 * abs(light[0] + light[-1]) / 2
        return np.fmin(found, (allowed + spectral.NOISE_COUNTS * one_count) / 6)

    def _spectra(
        self, scans: Scans, sun: Sun, light: np.ndarray, correction: Correction, noise: np.ndarray
    ) -> spectral.Spectra:
        _, flags = band.aim(self.limits, sun)
        # The board judged a file's first scans together with ones that are not here.
        # A cloud that made no C_fwd fall back is the network's even veil, which changes no result.
        early = scans.flags["cloud"] & (np.arange(len(scans)) < 2)
        flags["cloud"] = early & (scans.flags["c_fwd_fallback"] | (correction.model is None))
        air = correction.float_air(self.site.pressure_hpa, self.site.ozone_du)
        seconds = (scans.time - EPOCH) // np.timedelta64(1, "s")
        checked = "sides_bright" in scans.flags  # or else the board of an old log did not check them
        found = optics.float_spectra(correction, air, light, sun, seconds, flags, noise, checks_sides=checked)
        found.flags["cloud"] = found.flags["cloud"] | early
        return found

    def loads_ma(self, share: Mapping[str, float]) -> dict[str, float]:
        return {
            "motor": share.get("motor", 0) * _MOTOR_MA,
            "amplifiers and home switch": len(self.channels) * _AMPLIFIER_MA + _HALL_SWITCH_MA,
        }

    def simulate(self) -> dict[str, Any]:
        keys = {"input", "range_v", "saturation_v", "mv_per_unit", "dark_mv"}
        return self.section.model_dump(exclude={"model"}) | {
            "half_width": self.geometry.half_width,
            "length": self.geometry.length,
            "hidden_share": self.geometry.hidden_fraction(np.arange(0, 182)).tolist(),
            "channels": [
                channel.model_dump(include=keys) | {"label": channel.label} for channel in self.channels
            ],
        }


def _field(stem: str, channel: Channel, meaning: str, **keys: Any) -> Field:
    """One of a channel's fields. The `stem` of a result's name is its quantity."""
    keys |= {"channel": channel.label, "wavelength_nm": channel.wavelength_nm}
    return Field(f"{stem}_{channel.label}", meaning, quantity="" if "role" in keys else stem, **keys)


def _results(channel: Channel) -> list[Field]:
    where = f"at {channel.wavelength_nm:g} nm" if channel.wavelength_nm else f"of {channel.name}"
    fields = [
        _field(
            name,
            channel,
            f"{meaning.capitalize()} {where}",
            unit=channel.unit,
            scale=optics.result_unit(channel),
            tolerance=2e-5 * channel.full_scale,
            relative=5e-4,
        )
        for name, meaning in COMPONENTS.items()
    ]
    meaning = f"Forward-scatter factor used {where}"
    fields.append(_field("c_fwd", channel, meaning, scale=2**-14, relative=2e-3))
    return sorted(fields, key=lambda field: _PLACES[field.quantity])


def _noise(channel: Channel) -> Field:
    meaning = f"RMS error of one reading of {channel.label} in counts"
    return replace(_field("noise", channel, meaning, scale=2**-4, width=2), role="state")


def _aod(channel: Channel) -> Field:
    meaning = f"Aerosol optical depth at {channel.wavelength_nm:g} nm"
    return _field("aod", channel, meaning, scale=1e-5, tolerance=2e-4, relative=5e-4)


def build(station: Station) -> list[Instrument]:
    if "band" not in station.sections and "channel" not in station.sections:
        return []
    if "channel" not in station.sections:
        raise BadKey("[[channel]]", [], "1 to 16 sections, since the station has a [band]")
    section = station.sections.setdefault("band", BandSection())
    if own := own_model(
        section, optics.geometry(section, station.site.latitude), Path(station.source).parent
    ):
        station.keys["band"]["model"] = str(own[0])  # so that stations made from this one find it too
        section = section.model_copy(update={"model": own[1]})
    instrument = ShadowBand(section, station.sections["channel"], station.site, station.logger.interval_s)
    station.sections["band"] = instrument.section
    check_motion(section, instrument.geometry, station.logger.interval_s)
    return [instrument]


KIND = Kind(
    {
        "band": BandSection,
        "channel": Annotated[list[Channel], pydantic.Field(min_length=1, max_length=16)],
    },
    build,
    tables="band.tables.correct",
)
