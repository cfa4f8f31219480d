"""What `simulate` prints at the end of a run."""

from collections import Counter
from typing import Any

from shadowband.logs.crosscheck import Crosscheck
from shadowband.sim.imperfections import describe
from shadowband.sim.power import battery_days, model_power
from shadowband.sim.run import Scenario

_CARD_GB = 8
_RESTARTS = {"power": "power cut", "watchdog": "watchdog", "reset": "reset", "locked": "lock-up"}


def summarise(
    scenario: Scenario, result: dict[str, Any], check: Crosscheck, flags: Counter[str], card_bytes: int
) -> dict[str, str]:
    station = scenario.station
    due = -(-round(scenario.duration_s) // station.logger.interval_s)
    lines = {
        "Station": f"{station.site.name}, on a simulated {station.board['title']}",
        "Instrument": describe(scenario.imperfections),
        "Scans": f"{check.scans:,} of {due:,}, every {station.logger.interval_s} s from {scenario.start}Z",
        "Flags": ", ".join(f"{name} {count:,}" for name, count in flags.most_common() if count) or "none",
        "Cross-check": check.summary(),
    }
    if restarts := Counter(_RESTARTS[reason] for _, reason in result["halts"] if reason in _RESTARTS):
        lines["Restarts"] = ", ".join(f"{reason} {count}" for reason, count in restarts.items())
    power = model_power(station, result)
    items = ", ".join(f"{name} {1000 * watts:.0f}" for name, watts in power.items.items())
    lacking = "" if "controller" in power.items else " or the controller, whose description has no currents"
    lines["Asleep"] = f"{100 * power.asleep:.1f} % of the time"
    lines["Power"] = f"{power.total_w:.3f} W modelled, without the heater{lacking} (mW: {items})"
    if scenario.duration_s < 86400:
        lines["Power"] += "; for these hours only, so run a whole day to size the battery and the card"
        return lines
    if days := battery_days(station, power.total_w):
        lines["Battery"] = f"{days:.0f} days with no sun"
        if power.heater_w:
            heated = battery_days(station, power.total_w + power.heater_w)
            lines["Battery"] += f", or {heated:.1f} with the heater at {power.heater_w:.1f} W"
    if card_bytes:
        per_day = card_bytes / scenario.duration_s * 86400
        lines["Card"] = (
            f"{per_day / 1e6:.1f} MB a day: {_CARD_GB * 1e9 / per_day / 365.25:.1f} years on {_CARD_GB} GB"
        )
    return lines
