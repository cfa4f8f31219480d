"""Running a mix, and judging what the logger left.

The simulated station witnesses each scan's frame as the firmware seals it, so what is on the cards and in
flash is compared with what was measured, and each time stamp with the true time. Values are compared with
those of the same station without faults, and those with the simulated light.
"""

import re
import tempfile
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from sbshared import logformat
from shadowband.errors import ShadowbandError
from shadowband.logs.reader import read_log
from shadowband.sim import run, specimen
from soak import mixes
from support import rig

LOSS_S = 60  # to each reset
SAFE_MODE_S = 300
_SIGMAS = 5  # 2,000 mixes compare a million values
_CORRECTION = 0.015  # of optical depth, under the built-in sky
_HUM_LEFT = 0.02  # of its peak, in a mean over whole cycles of mains that are a little off
# W/m² between two runs for each count of hum. A head's one conversion keeps 0.7, and DHI gets 2.3 times that.
_SPN1_PER_HUM = 2 * 0.7 * 2.3 / 16
_SCAN = logformat.SYNC + bytes([logformat.SCAN])
_IRRADIANCE = re.compile(r"(dni|dhi|ghi)_.*|.*_(dni|dhi|ghi)")
_LASTING = {"clock_untrusted", "head_temperature"}  # until the clock is set, or the head has warmed


@dataclass
class Record:
    """`scans` has a row for each stored scan, with `true_s`, the time into the run at which it was sealed."""

    scans: pd.DataFrame
    events: list
    names: list
    flags: dict
    fields: dict
    sealed: pd.Series
    halts: list
    truth: pd.DataFrame


def record(site, duration_s, faults=(), **options):
    options |= {"witness": _SCAN, "imperfections": site.imperfections}
    planned = rig.scenario(site.station, duration_s, faults, site.start, site.weather, **options)
    frames, events, names, flags, fields = [], [], [], {}, {}
    with tempfile.TemporaryDirectory() as folder:
        result = run.simulate(planned, Path(folder), rig.micropython())
        for path in sorted(Path(folder).rglob("*.sbl")):
            try:
                log = read_log(path)
            except ShadowbandError:
                continue  # whatever it should have held is missed below
            names += [path.name] * bool(log.stretches)
            events += log.events
            for stretch, scans in zip(log.stretches, log.runs, strict=True):
                frames.append(scans.frame().assign(crc=stretch.crcs))
                flags |= {flag.name: flag for flag in scans.description.flags}
                fields |= {field.name: field for field in scans.description.fields}
    sealed = pd.Series({crc: at_s - run.LEAD_S for at_s, crc in result["witnessed"]}, dtype=float)
    scans = pd.concat(frames).drop_duplicates("crc") if frames else pd.DataFrame({"crc": [], "flags": []})
    scans = scans.assign(true_s=scans["crc"].map(sealed), flags=scans["flags"].map(lambda t: set(t.split())))
    halts = [(at_s - run.LEAD_S, reason) for at_s, reason in result["halts"] if reason != "end"]
    events = [event.text for event in dict.fromkeys(events)]
    return Record(
        scans.sort_values("true_s"), events, names, flags, fields, sealed, halts, planned.light.table
    )


@lru_cache(maxsize=2)
def healthy(number, duration_s):
    return record(mixes.make_site(number), duration_s, card_kb=32 << 10)


def judge(seed):
    """What went wrong in this mix, in words."""
    mix = mixes.make_mix(seed)
    typed = {"console": sorted(mix.typed)} if mix.typed else {}
    options = {"typed": typed, "reflashes": mix.reflashes, "micropython": mix.micropython, "seed": seed}
    options["card_kb"] = 4 << 20 if seed % 3 == 0 else 32 << 10  # FAT32, or FAT16, which is quicker to mount
    options["actual"] = mix.reflashes[0][1] if mix.reflashes else None  # what it adds is wired already
    try:
        got = record(mix.site, mix.duration_s, mix.faults, **options)
    except ShadowbandError as error:
        return [str(error)]
    good = healthy(seed // mixes.MIXES_PER_STATION, mix.duration_s)
    if got.scans.empty:
        return ["no scan was stored"]
    checks = (lost_records, gaps, wrong_times, wrong_values, no_recovery, too_many_events, same_names)
    return [complaint for check in checks for complaint in check(mix, got, good)] + list(
        off_the_light(mix, good)
    )


def lost_records(mix, got, good):
    """Only a reset without warning may take a record that had been made, and only a recent one."""
    sudden = [at_s for at_s, reason in got.halts if reason in ("power", "watchdog", "locked")]
    for at_s in got.sealed[~got.sealed.index.isin(got.scans["crc"])]:
        if not any(0 <= halt_s - at_s <= LOSS_S for halt_s in sudden):
            yield f"the record made at {at_s:.0f} s is lost"


def gaps(mix, got, good):
    """Allowed between stored scans: an interval, outages, pauses on request, and 60 s for each reset."""
    interval_s = mix.site.interval_s
    excused = list(mix.pauses)
    for fault in map(rig.parse_fault, mix.faults):
        if fault.name == "power-cut":
            excused.append((fault.start_s, fault.end_s))
        elif fault.name == "crash" or (
            fault.name == "memory-short"
            and any("safe mode" in event and "_set_up" in event for event in got.events)
        ):  # the logger cannot start without memory, and then waits in safe mode
            excused.append((fault.start_s, fault.end_s + SAFE_MODE_S))
    steps = sum(name.startswith(("clock-", "chip-dead=0x68", "i2c-")) for name in mix.faults)
    times = [0, *got.scans["true_s"], mix.duration_s]
    for before_s, after_s in zip(times, times[1:], strict=False):
        resets = [reason for at_s, reason in got.halts if before_s <= at_s <= after_s]
        allowed_s = interval_s * (1.9 + bool(steps or resets)) + LOSS_S * len(resets)
        allowed_s += sum(max(min(end, after_s) - max(start, before_s), 0) for start, end in excused)
        if after_s - before_s > allowed_s:
            yield f"no scan from {before_s:.0f} to {after_s:.0f} s, with resets {resets}"


def _judged(mix, got):
    """The scans whose time the logger vouches for.

    A clock that steps while no running logger has yet read it, or before one that has is reset, leaves no
    trace: docs/faults.md states that limit. From there on, times and values are not judged.
    """
    scans = got.scans[["clock_untrusted" not in flags for flags in got.scans["flags"]]]
    for fault in map(rig.parse_fault, mix.faults):
        if fault.name == "clock-step" and not any("jumped" in event for event in got.events):
            earlier = scans["true_s"] < fault.start_s
            last_s, next_s = scans["true_s"][earlier].max(), scans["true_s"][~earlier].min()
            if not earlier.any() or any(last_s <= at_s <= next_s for at_s, _ in got.halts):
                return scans[scans["true_s"] < fault.start_s]
    return scans


def wrong_times(mix, got, good):
    scans = _judged(mix, got)
    stamp_s = (scans.index.tz_localize(None) - mix.site.start).total_seconds()
    lag_s = scans["true_s"].to_numpy() - stamp_s
    if (wrong := ~((-1 < lag_s) & (lag_s < min(1.5 * mix.site.interval_s, 30)))).any():
        yield f"{wrong.sum()} trusted times are wrong, the first by {-lag_s[wrong][0]:.0f} s"


def _noise(site, channel, wanted):
    """How far the horizontal beam or the diffuse of two sound runs may differ, by the noise that was drawn.

    A reading is 16 ms of conversions. The band equations take about one reading's noise from it, times C_fwd.
    `auto` takes up to six times as much, but moves the beam by no more than twice its whole correction.
    """
    errors = site.imperfections
    counts = np.sqrt(errors.noise**2 / 2 + (_HUM_LEFT * errors.hum) ** 2 + 0.3**2)
    reading = np.hypot(
        counts * channel.full_scale / 32768, errors.flicker / 100 * wanted[f"ghi_{channel.label}"]
    )
    apart = _SIGMAS * np.sqrt(2) * reading
    if site.station.keys["band"]["forward_scatter"] != "auto":
        return 1.2 * apart
    return 1.2 * apart + np.minimum(
        5 * apart, 2 * _CORRECTION * wanted[f"dni_{channel.label}"].abs().fillna(0)
    )


def _tolerance(site, name, wanted, fewer):
    """1 %, or 0.01 in depth, beyond the noise.

    In the scans that `fewer` marks, `auto` has lost channels, and may move the beam by 0.01 of depth more.
    """
    quantity, _, label = name.partition("_")
    band = site.station.instrument("band")
    channel = {channel.label: channel for channel in band.channels}.get(label) if band else None
    mu = np.cos(np.radians(wanted["zenith"]))
    if channel is None:
        hum = _SPN1_PER_HUM * site.imperfections.hum * (quantity == "spn1")
        return 0.02 * wanted[name].abs() + 5 + (hum / mu if label == "dni" else hum)
    dni = wanted[f"dni_{label}"].abs()
    beam = _noise(site, channel, wanted) + 0.01 * dni.fillna(0) * (fewer & (quantity != "ghi"))
    if quantity == "aod":
        return 0.01 + beam / dni
    return 0.01 * wanted[name].abs() + (beam / mu if quantity == "dni" else beam)


def wrong_values(mix, got, good):
    """Under a low sun a slipped band cannot be told, and its DHI passes: docs/alignment.md says so."""
    scans = _judged(mix, got)
    if any(fault.startswith("band-offset") for fault in mix.faults):
        scans = scans[["low_sun" not in flags for flags in scans["flags"]]]
    wanted = good.scans.reindex(scans.index)
    pooled = mix.site.station.keys.get("band", {}).get("forward_scatter") == "auto"
    fewer = np.array([pooled and "band_fault" in flags for flags in scans["flags"]], bool)
    for name in wanted.columns:
        if not (_IRRADIANCE.fullmatch(name) or name.startswith("aod_")):
            continue
        off = (scans[name] - wanted[name]).abs() > _tolerance(mix.site, name, wanted, fewer)
        for at in np.flatnonzero(off):
            scan, should = scans.iloc[at], wanted.iloc[at]
            if not _warned(got, name, scan["flags"], should["flags"]):
                yield (
                    f"{name} is {scan[name]:.4g} for {should[name]:.4g} at {scan['true_s']:.0f} s, "
                    f"flagged {sorted(scan['flags'])}"
                )
                return


def _warned(got, name, raised, usual):
    """By a flag that spoils the column, or an unusual one of its instrument. A `_fault` tells of gaps."""
    own = got.fields[name].instrument
    return any(
        flag.spoils_field(name)
        or (flag.instrument == own and flag.name not in usual and not flag.name.endswith("_fault"))
        for flag in map(got.flags.get, raised)
    )


def off_the_light(mix, good):
    """With C_fwd = 1 the aureole counts as beam, so DNI may be some percent high."""
    scans = good.scans[[not flags - _LASTING for flags in good.scans["flags"]]]
    truth = good.truth.reindex(scans.index, method="nearest")
    band = mix.site.station.instrument("band")
    for channel in band.channels if band else ():
        name = f"dni_{channel.label}"
        gain = specimen.gain(mix.site.imperfections, channel.label, channel)
        error = (scans[name] / gain - truth[name]) / (truth[name] + 0.05)
        if not error.dropna().between(-0.04, 0.12).all():
            yield f"without faults, {name} is off by {error.abs().max():.0%}"


def no_recovery(mix, got, good):
    last = got.scans.iloc[-1]
    if last["true_s"] < mix.duration_s - 2 * mix.site.interval_s - 10:
        yield f"logging ends at {last['true_s']:.0f} of {mix.duration_s} s"
    elif got.scans.index[-1] in good.scans.index:  # unless the clock was left wrong
        should = good.scans.loc[got.scans.index[-1]]
        unusual = last["flags"] - should["flags"] - _LASTING
        if "clock_untrusted" in last["flags"]:
            unusual -= {"band_missed"}  # a sweep's verdict stands until the clock is set
        lasting = sorted(name for name in unusual if not got.flags[name].routine)
        missing = [name for name in should.dropna().index if pd.isna(last[name]) and name != "shadow_offset"]
        if abs(last["true_s"] - should["true_s"]) < 30 and (lasting or missing):
            yield f"the last scan is still flagged {lasting} and lacks {missing}"


def too_many_events(mix, got, good):
    if len(got.events) > len(good.events) + 10 * len(mix.names) + 5 * len(got.halts):
        yield f"{len(got.events)} events"
    if len(got.halts) > 2 * len(mix.names) + 3:
        yield f"{len(got.halts)} resets"


def same_names(mix, got, good):
    if len(set(got.names)) < len(got.names):
        yield "two files have one name"
