"""Speed, memory and power on the emulated Pico and the simulated station. Prints a Markdown table."""

import resource
import sys
import tempfile
from pathlib import Path

import click

sys.path.insert(0, str(Path(__file__).parents[1]))

from bench import arithmetic, heap
from shadowband.sim import run, scenarios
from shadowband.sim.imperfections import REALISTIC
from shadowband.sim.power import model_power
from support import rig
from support.emulator import UF2_VARIABLE
from support.full_station import every_instrument

MAX_SCAN_MS = 10
MIN_SPEED_UP = 2
MAX_HEAP = 140_000
MIN_ASLEEP = 0.8
MAX_WATTS = 0.14
HEAP_SCANS = 6


def duration(timed):
    stages = ", ".join(f"{name} {ms:.1f}" for name, ms in timed["stages_ms"].items())
    return f"{timed['ms']:.1f} ms ({stages})"


def scan_rows(uf2):
    first, usual, floats = arithmetic.measure(uf2)
    for label, timed in (
        ("Arithmetic of a 7-channel scan with `auto`", usual),
        ("The first scan of a day", first),
    ):
        yield label, duration(timed), f"≤ {MAX_SCAN_MS} ms", timed["ms"] <= MAX_SCAN_MS
    allocated = max(first["bytes"], usual["bytes"])
    yield "Allocated by it", f"{allocated} bytes", "0", not allocated
    ratio = floats["ms"] / usual["ms"]
    yield (
        "The same in floats",
        f"{duration(floats)}, {ratio:.0f} times as long",
        "≥ 2 times",
        ratio >= MIN_SPEED_UP,
    )


def heap_rows(uf2):
    used = heap.measure(uf2, every_instrument(), HEAP_SCANS)
    growth = used[-1] - used[-3]  # records are stored in pairs
    yield "Heap in use, all instruments on", f"{max(used) / 1000:.0f} kB", "≤ 140 kB", max(used) <= MAX_HEAP
    yield f"Heap after each of the first {HEAP_SCANS} scans", ", ".join(map(str, used)), "flat", growth <= 0


def day_rows():
    scenario = scenarios.builtin_day(None, None, 1, "clouds", REALISTIC)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as folder:
        result = run.simulate(scenario, Path(folder), rig.micropython())
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    power = model_power(scenario.station, result)
    items = ", ".join(f"{name} {1000 * watts:.0f}" for name, watts in power.items.items())
    yield "Controller asleep", f"{100 * power.asleep:.1f} %", "≥ 80 %", power.asleep >= MIN_ASLEEP
    yield (
        "Mean power without the heater",
        f"{power.total_w:.3f} W (mW: {items})",
        f"≤ {MAX_WATTS} W",
        power.total_w <= MAX_WATTS,
    )
    yield "Simulating that day", f"{sum(after[:2]) - sum(before[:2]):.0f} s of CPU", "", None


@click.command(help=__doc__)
@click.option("--uf2", envvar=UF2_VARIABLE, type=click.Path(exists=True), help="An official Pico image.")
@click.option("--only", type=click.Choice(["scan", "heap", "day"]))
def main(uf2, only):
    parts = {"day": day_rows()}
    if uf2:
        parts = {"scan": scan_rows(uf2), "heap": heap_rows(uf2)} | parts
    else:
        click.echo("Without a Pico image (make bench UF2=FILE), time and heap are left out.", err=True)
    click.echo("| Measure | Result | Target | Met |\n|---|---|---|---|")
    for name, rows in parts.items():
        for *cells, met in rows if only in (None, name) else ():
            click.echo(f"| {' | '.join(cells)} | {'' if met is None else 'yes' if met else 'NO'} |")


if __name__ == "__main__":
    main()
