"""The study in one figure."""

import numpy as np
import pandas as pd
from matplotlib.dates import DateFormatter
from matplotlib.figure import Figure

from shadowband.instruments.band.model import AEROSOL_TYPES
from shadowband.reference.geometry import UNIFORM_SKY_TOLERANCE, slant_limit
from shadowband.study.day import QUANTITIES, SHOWN_AOD, Day, daily_means

_LABELS = ("C_fwd", "DNI error (%)", "DHI error (%)", "Optical depth error (%)")


def figure(day: Day, table: pd.DataFrame) -> Figure:
    drawn = Figure(figsize=(15, 10), dpi=100, layout="constrained")
    drawn.suptitle("Simulated skies at 500 nm. Errors are those of taking C_fwd as 1.")
    rows = drawn.subplots(3, len(QUANTITIES))
    means = daily_means(table)
    for by_aod, by_time, quantity, label in zip(rows[0], rows[1], QUANTITIES, _LABELS, strict=True):
        for name, part in means.groupby("aerosol", sort=False):
            style = "--" if name in AEROSOL_TYPES else "-"
            by_aod.semilogx(part["aod"], part[quantity], style, label=name)
            course = table[(table["aerosol"] == name) & (table["aod"] == SHOWN_AOD)]
            by_time.plot(course["time"], course[quantity], style)
        by_aod.set(title="Daily mean", xlabel="AOD", ylabel=label)
        by_time.set(title=f"AOD {SHOWN_AOD}", xlabel="UTC", ylabel=label)
        by_time.xaxis.set_major_formatter(DateFormatter("%H:%M"))
        by_time.tick_params(axis="x", rotation=45)

    uniform, path, legend, spare = rows[2]
    slants = np.arange(0.0, 86.0)
    limit = slant_limit(day.geometry, day.side)
    uniform.plot(slants, 100 * day.geometry.uniform_sky_error(slants, day.side))
    uniform.axhspan(-100 * UNIFORM_SKY_TOLERANCE, 100 * UNIFORM_SKY_TOLERANCE, color="0.9")
    uniform.axvline(limit, color="k", linewidth=0.8)
    uniform.set(title=f"Uniform sky: limit {limit:g}°", xlabel="Slant (°)", ylabel="Side estimate error (%)")
    suns = day.path()
    path.plot(suns["slant"], suns["zenith"], ".")
    path.set(title="The sun's path", xlabel="Slant (°)", ylabel="Zenith (°)")
    for axes in rows.flat:
        axes.grid(alpha=0.3)
    legend.legend(*rows[0, 0].get_legend_handles_labels(), loc="center", title="Dashed: the paper's types")
    legend.axis("off")
    spare.axis("off")
    return drawn
