"""A scan as one line, for a pipe or a file."""

import json
import math
from typing import Any

from shadowband.device.monitor.watch import Watch
from shadowband.record.scans import Scans, flag_text, iso_time


def json_line(scans: Scans, watch: Watch) -> str:
    return json.dumps(_row(scans, watch))


def plain_line(scans: Scans, watch: Watch) -> str:
    """The time, then NAME=VALUE words. A missing value is empty."""
    row = _row(scans, watch)
    row["flags"] = row["flags"].replace(" ", ",")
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


def _row(scans: Scans, watch: Watch) -> dict[str, Any]:
    health, share = watch.health, watch.worst_share()
    return columns(scans) | {
        "clock_error_s": health and round(health.clock_error_s, 3),
        "card_free_kb": health and health.status["card_free_kb"],
        "reference_worst_pct": None if share is None else round(100 * share, 1),
        "reference_failed": watch.check.failed if watch.check.scans else None,
    }
