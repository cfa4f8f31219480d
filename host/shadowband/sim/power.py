"""Mean power, modelled from the simulated time in each state and the datasheets' typical currents."""

from dataclasses import dataclass
from typing import Any

from shadowband.station.model import Station

SUPPLY_V = 5.0  # the 3.3 V loads are counted at 5 V too, as behind a linear regulator
CONVERTER_EFFICIENCY = 0.85  # from the battery to 5 V
HEATER_W = 6.0  # straight from the battery
USABLE_SHARE = 0.5  # of a lead-acid battery's capacity

_ADS1115_MA = 0.15
_ADS1220_MA = 0.585
_DS3231_MA = 0.11
_CARD_IDLE_MA = 1.0  # the top of the usual range
_CARD_BUSY_MA = 100.0  # the most that the SD specification allows
_DIVIDER_OHMS = 110e3


@dataclass(frozen=True)
class Power:
    """`items` are watts from the battery, without the heater."""

    asleep: float
    items: dict[str, float]
    heater_w: float

    @property
    def total_w(self) -> float:
        return sum(self.items.values())


def model_power(station: Station, result: dict[str, Any]) -> Power:
    """A board with no currents in its description has no "controller" item."""
    share = {state: busy_us / result["elapsed_us"] for state, busy_us in result["busy_us"].items()}
    asleep, card = share.get("asleep", 0), share.get("card", 0)
    milliamps = {
        "card": _CARD_IDLE_MA + card * _CARD_BUSY_MA,
        "converters and clock": share.get("ads1115", 0) * _ADS1115_MA
        + share.get("ads1220", 0) * _ADS1220_MA
        + _DS3231_MA,
    }
    if currents := station.board.get("current_ma"):
        milliamps["controller"] = asleep * currents["asleep"] + (1 - asleep) * currents["awake"]
    for instrument in station.instruments:
        milliamps |= instrument.loads_ma(share)
    items = {name: current / 1000 * SUPPLY_V / CONVERTER_EFFICIENCY for name, current in milliamps.items()}
    if battery := station.sections.get("battery"):
        items["battery divider"] = (battery.heater_off_v + 1) ** 2 / _DIVIDER_OHMS
    return Power(
        asleep, dict(sorted(items.items(), key=lambda item: -item[1])), share.get("heater", 0) * HEATER_W
    )


def battery_days(station: Station, watts: float) -> float | None:
    """How long the battery lasts with no sun."""
    battery = station.sections.get("battery")
    return USABLE_SHARE * battery.capacity_ah * battery.heater_off_v / watts / 24 if battery else None
