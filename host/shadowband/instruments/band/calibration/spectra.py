"""A band's channels from several files, as one table on one scale."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from shadowband.errors import ShadowbandError
from shadowband.instruments.band.calibration.langley import Channel
from shadowband.instruments.base import Station
from shadowband.instruments.common.calibration.inputs import Inputs, Source, join
from shadowband.record.quantities import COMPONENTS
from shadowband.record.scans import Scans

SPECTRAL = re.compile(r"(?:ghi|dni|dhi)_(\d+|open|si|silicon|unfiltered)")
"""The columns of a table that hold a band's channels."""

UNFIT_FLAGS = ("clock_untrusted", "band_home", "band_missed", "head_temperature")
_BRIGHT_SHARE = 0.03  # of the scans; noise alone raises sides_bright in fewer
_SECTIONS = ("site", "logger", "band", "channel")
_BAND_CONSTANTS = ("forward_scatter", "model", "diffuser_mm")
_CHANNEL_CONSTANTS = (
    "mv_per_unit",
    "toa",
    "sky_response",
    "reflection_pct",
    "cosine_south_north",
    "cosine_west_east",
)


def logged_spectra(path: Path, run: Scans, logged: Station, inputs: Inputs, without_toa: bool) -> Source:
    """A run's daytime scans, worked out again from raw counts with the constants of the station to write.

    `without_toa` turns off any forward-scatter correction that rests on top-of-atmosphere constants.
    """
    if logged.instrument("band") is None:
        raise ShadowbandError(f"{path} is the log of a station without a band. Give a band's logs.")
    mode = logged.sections["band"].forward_scatter
    if without_toa and isinstance(mode, str) and mode != "none":
        inputs.warn(
            f'The logs were corrected with forward_scatter = "{mode}", which rests on the old constants. '
            "They were recomputed from raw counts with C_fwd = 1."
        )
    keys = _band_alone(logged, inputs.station, without_toa)
    day = run.select(run.values["zenith"] < 90)
    fresh = inputs.recompute(day, keys)
    channels = logged.sections["channel"]
    columns = {name: fresh.values[name] for name in ("zenith", "azimuth")}
    for field in fresh.description.fields:
        if field.channel and field.quantity in COMPONENTS:
            spoilers = [flag.name for flag in fresh.description.flags if flag.spoils_field(field.name)]
            if field.quantity != "dni":  # an offset cancels in the beam, which is a difference of readings
                spoilers.append("dark_unmeasured")
            spoiled = np.any([fresh.flags[name] for name in spoilers], axis=0)
            columns[f"{field.quantity}_{field.channel}"] = np.where(spoiled, np.nan, fresh.values[field.name])
    data = pd.DataFrame(columns, pd.DatetimeIndex(day.time).as_unit("ns")).assign(flags="")
    for name in set(UNFIT_FLAGS) & day.flags.keys():
        data.loc[day.flags[name], "flags"] += f" {name}"
    # `auto` finds smaller excesses than C_fwd = 1 does. Its verdict holds until the reflection is changed.
    same = [c.reflection_pct for c in channels] == [given["reflection_pct"] for given in keys["channel"]]
    bright = fresh.flags["sides_bright"] | (same & day.flags.get("sides_bright", False))
    data.loc[bright, "flags"] += " sides_bright"
    return Source(
        str(path),
        data,
        {c.label: given["mv_per_unit"] for c, given in zip(channels, keys["channel"], strict=True)},
        {channel.label: channel.wavelength_nm for channel in channels},
        (logged.site.latitude, logged.site.longitude),
    )


def _band_alone(logged: Station, target: Station | None, without_toa: bool) -> dict[str, Any]:
    keys = {name: keys for name, keys in logged.resolved().items() if name in _SECTIONS}
    if target and target.instrument("band"):
        keys["band"] |= {key: getattr(target.sections["band"], key) for key in _BAND_CONSTANTS}
        newer = {channel.label: channel for channel in target.sections["channel"]}
        for channel, given in zip(logged.sections["channel"], keys["channel"], strict=True):
            given |= {key: getattr(newer.get(channel.label, channel), key) for key in _CHANNEL_CONSTANTS}
    if without_toa and not isinstance(keys["band"].get("forward_scatter"), float):
        keys["band"]["forward_scatter"] = "none"
    return keys


def channels_of(sources: list[Source], component: str) -> list[Channel]:
    """The channels in which the sources hold some value of the component."""
    found: dict[str, float | None] = {}
    for source in sources:
        named = {
            m[1]: int(m[1]) if m[1].isdigit() else None for m in map(SPECTRAL.fullmatch, source.data) if m
        }
        for name, wavelength in (source.wavelengths or named).items():
            if f"{component}_{name}" in source.data and source.data[f"{component}_{name}"].notna().any():
                found[name] = wavelength
    return [Channel(name, wavelength) for name, wavelength in found.items()]


def join_spectra(sources: list[Source], inputs: Inputs) -> pd.DataFrame:
    """The trustworthy scans, with older calibrations rescaled to the newest."""
    newest: dict[str, float] = {}
    unfit: Counter[str] = Counter()
    frames = []
    bright = 0
    for source in sorted((s for s in sources if len(s.data)), key=lambda s: s.data.index.max(), reverse=True):
        data = source.data.copy()
        for name, factor in source.mv_per_unit.items():
            if not np.isclose(factor, newest.setdefault(name, factor)):
                data[[f"{part}_{name}" for part in COMPONENTS]] *= factor / newest[name]
                inputs.warn(
                    f"The calibration of channel {name} changes, and all values were put on the newest. "
                    "If its detector was replaced, give only the files since then."
                )
        if "flags" in data:
            flags = data.pop("flags")
            bright += int(flags.str.contains(r"\bsides_bright\b").sum())
            raised = {name: flags.str.contains(rf"\b{name}\b").to_numpy(bool) for name in UNFIT_FLAGS}
            unfit.update({name: int(rows.sum()) for name, rows in raised.items()})
            data = data[~np.any(list(raised.values()), axis=0)]
        frames.append(data)
    for name, count in (+unfit).items():
        inputs.warn(f"{count} scans flagged {name} were left out.")
    if bright > _BRIGHT_SHARE * sum(len(source.data) for source in sources):
        inputs.warn(
            f"{bright} scans are flagged sides_bright, so the beam is too high in the others too. "
            "Run `shadowband calibrate reflection --write` first, and then this with the same station file."
        )
    if not any(len(frame) for frame in frames):
        raise ShadowbandError("The band's files hold no usable scan by day. Give a record with daylight.")
    if inputs.station:
        _check_same_scale(newest, inputs.station, inputs)
    return join(frames)


def _check_same_scale(factors: dict[str, float], station: Station, inputs: Inputs) -> None:
    channels = station.sections.get("channel", [])
    other = [c.label for c in channels if not np.isclose(c.mv_per_unit, factors.get(c.label, c.mv_per_unit))]
    if other:
        inputs.warn(
            f"{station.source} and the data differ in mv_per_unit for {', '.join(other)}. "
            "The constants hold only if both give the same irradiance."
        )
