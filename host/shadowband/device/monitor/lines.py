"""A scan as one line, for a pipe or a file."""

import math
from typing import Any

from shadowband.device.monitor.watch import Watch
from shadowband.record.scans import Scans, flag_text, iso_time


def plain_line(row: dict[str, Any]) -> str:
    """The time, then NAME=VALUE words. A missing value is empty."""
    row = row | {"flags": row["flags"].replace(" ", ",")}
    return " ".join(
        [row.pop("time"), *(f"{name}={'' if value is None else value}" for name, value in row.items())]
    )


def columns(scans: Scans, raw: bool = False) -> dict[str, Any]:
    """One scan under the names that `export` gives it."""
    row: dict[str, Any] = {"time": iso_time(scans.time[0])}
    for field in scans.description.shown(raw):
        value = float(scans.values[field.name][0])
        row[field.name] = None if math.isnan(value) else value
    return row | {"flags": flag_text(scans.flags, 1)[0]}


def watched(scans: Scans, watch: Watch) -> dict[str, Any]:
    health, check = watch.health, watch.check
    return columns(scans) | {
        "clock_error_s": health and round(health.clock_error_s, 3),
        "card_free_kb": health and health.status["card_free_kb"],
        "reference_worst_pct": round(100 * check.worst[1].worst, 1) if check.compared else None,
        "reference_failed": check.failed if check.scans else None,
    }
