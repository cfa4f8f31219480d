"""A band's channels from several files, as one table on one scale."""

import re

import numpy as np
import pandas as pd

from shadowband.calibration.langley import Channel
from shadowband.calibration.sources import Source, join

SPECTRAL = re.compile(r"(?:ghi|dni|dhi)_(\d+|open|si|silicon|unfiltered)")


def channels_of(data: pd.DataFrame, component: str) -> list[Channel]:
    matches = (SPECTRAL.fullmatch(column) for column in data if column.startswith(component))
    names = [match[1] for match in matches if match and data[match[0]].notna().any()]
    return [Channel(name, int(name) if name.isdigit() else None) for name in names]


def join_spectra(sources: list[Source], warnings: list[str]) -> pd.DataFrame:
    """The trustworthy scans, with older calibrations rescaled to the newest."""
    newest: dict[str, float] = {}
    frames = []
    for source in sorted(sources, key=lambda source: source.data.index.max(), reverse=True):
        data = source.data.copy()
        for name, factor in source.mv_per_unit.items():
            if not np.isclose(factor, newest.setdefault(name, factor)):
                data[[f"{part}_{name}" for part in ("ghi", "dni", "dhi")]] *= factor / newest[name]
                message = f"The calibration of channel {name} changes. All values were put on the newest."
                warnings.extend({message} - set(warnings))
        frames.append(data)
    return join(frames)
