"""A station as the board needs it: the integers of config.json, and the header of its logs."""

import json
from dataclasses import asdict, dataclass, replace
from typing import Any

from sbshared import logformat
from shadowband.record.description import Description, Field, Flag, describe
from shadowband.record.integers import site_constants
from shadowband.resources import VERSION
from shadowband.station.model import Station

_BOARD_KEYS = ("name", "quirks", "pins", "i2c", "adc_spi", "card_spi", "link_uart", "sensor_uart")
_EXTENT_BYTES = 64 * 1024

_BASE_FIELDS = (
    Field("day", "Days since 2000-01-01", role="time"),
    Field("second", "Second of the UTC day", role="time"),
    Field("flags_logger", "The logger's flags", role="flags"),
    Field("zenith", "Apparent solar zenith angle", "degree", 1e-3, tolerance=0.002, quantity="zenith"),
    Field(
        "azimuth", "Solar azimuth, clockwise from north", "degree", 1e-3, tolerance=0.002, quantity="azimuth"
    ),
)
LOGGER_FLAGS = (
    Flag(
        "clock_untrusted",
        logformat.CLOCK_UNTRUSTED,
        "The clock lost power, jumped or does not answer, so the time and the sun may be wrong",
        "Replace the clock's coin cell and set the clock",
        spoils=("*",),
    ),
    Flag(
        "card_fault",
        logformat.CARD_FAULT,
        "The card is missing or failing; records go to internal flash",
        "Insert a sound FAT32 card; the records move to it by themselves",
    ),
    Flag(
        "card_full", logformat.CARD_FULL, "The card is full; records go to internal flash", "Change the card"
    ),
    Flag(
        "log_full",
        logformat.LOG_FULL,
        "Internal flash was full too, and records before this one were lost",
        "Insert a card with free space",
    ),
    Flag(
        "late",
        logformat.LATE,
        "The scan began over 0.5 s after its time",
        "If it is frequent, change the card",
    ),
)


@dataclass(frozen=True)
class Compiled:
    config: dict[str, Any]
    header: bytes
    description: Description


def compile_station(station: Station) -> Compiled:
    fields = [replace(field, instrument="logger").in_header() for field in _BASE_FIELDS]
    flags = [asdict(flag) | {"instrument": "logger"} for flag in LOGGER_FLAGS]
    for instrument in station.instruments:
        word = Field(instrument.flag_word, f"The flags of {instrument.name}", role="flags")
        fields += [replace(f, instrument=instrument.name).in_header() for f in (word, *instrument.fields)]
        flags += [asdict(flag) | {"instrument": instrument.name} for flag in instrument.flags]
    content = {"firmware": VERSION, "station": station.resolved(), "fields": fields, "flags": flags}
    text = json.dumps(content, separators=(",", ":")).encode()
    description = describe(text)
    at = {field.name: index for index, field in enumerate(description.fields)}
    site = station.site
    config = {
        "version": VERSION,
        "station_id": description.station_id,
        "interval_s": station.logger.interval_s,
        "widths": [field.width for field in description.fields],
        "site": site_constants(site.latitude, site.longitude, site.pressure_hpa, site.temperature_c),
        "board": {key: station.board[key] for key in _BOARD_KEYS if key in station.board},
        "link_baud": station.logger.uart_baud,
        "link_read_only": bool(station.logger.uart_read_only),
        "watchdog": station.logger.watchdog,
        "extent_bytes": _EXTENT_BYTES,
        "delete_oldest": station.logger.when_full == "delete-oldest",
        "instruments": [instrument.config(at) for instrument in station.instruments],
    }
    return Compiled(config, logformat.header(text), description)
