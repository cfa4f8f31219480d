"""The building blocks of a section, and the two sections that every station has."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from shadowband.resources import board_names

ADS1115_RANGES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256)  # by range code


class Section(BaseModel):
    """A validator raises ValueError with what is allowed: the key and the value are added to it."""

    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False, frozen=True)


def spelled(pattern: str, allowed: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text, re.ASCII):
            raise ValueError(allowed)
        return text

    return AfterValidator(check)


def _range(volts: float) -> float:
    if volts not in ADS1115_RANGES_V:
        raise ValueError("one of " + ", ".join(map(str, ADS1115_RANGES_V)))
    return volts


Label = Annotated[str, spelled("[a-z][a-z0-9_]{0,19}", "up to 20 of a-z, 0-9 and _, starting with a letter")]
Ads1115Input = Annotated[
    str, spelled("0x4[89ab]/[0-3]", 'an ADS1115 address, 0x48 to 0x4b, and a pin, 0 to 3, like "0x48/0"')
]
Ads1115Range = Annotated[float, AfterValidator(_range)]
Ads1220Input = Annotated[
    str, spelled("cs[0-9]/[0-3]", 'an ADS1220 chip select and a pin, 0 to 3, like "cs1/0"')
]


def ads1115_input(text: str, range_v: float) -> list[int]:
    """As the firmware takes it: address, pin and range code."""
    return [int(text[:4], 16), int(text[5]), ADS1115_RANGES_V.index(range_v)]


def ads1220_input(text: str) -> list[int]:
    """As the firmware takes it: chip select and pin."""
    return [int(text[2]), int(text[4])]


class Site(Section):
    name: Annotated[str, spelled(r"[^\x00-\x1f\x7f]{1,100}", "1 to 100 characters on one line")] = "Unnamed"
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)
    altitude_m: float = Field(0.0, ge=-500, le=9000)
    pressure_hpa: float = Field(1013.25, ge=250, le=1100)
    temperature_c: float = Field(12.0, ge=-70, le=50)
    ozone_du: float = Field(300.0, ge=50, le=700)
    pressure_u95_hpa: float | None = Field(None, ge=0, le=100)
    ozone_u95_du: float | None = Field(None, ge=0, le=300)

    @model_validator(mode="before")
    @classmethod
    def _standard_atmosphere(cls, keys: Any) -> Any:
        altitude = keys.get("altitude_m") if isinstance(keys, dict) else None
        if isinstance(altitude, int | float) and -500 <= altitude <= 9000:
            return {"pressure_hpa": round(1013.25 * (1 - 2.25577e-5 * altitude) ** 5.25588, 2)} | keys
        return keys


class Logger(Section):
    board: str = "pico"
    interval_s: int = Field(20, ge=10, le=3600)
    uart_baud: Literal[0, 9600, 19200, 38400, 57600, 115200] = 0
    uart_read_only: bool | None = None  # left out of a log's header unless given, for older readers
    watchdog: bool = True
    when_full: Literal["stop", "delete-oldest"] = "stop"

    @field_validator("board")
    @classmethod
    def _described(cls, name: str) -> str:
        if name not in board_names():
            raise ValueError("one of " + ", ".join(f'"{known}"' for known in board_names()))
        return name

    @field_validator("interval_s")
    @classmethod
    def _aligned(cls, seconds: int) -> int:
        if 3600 % seconds:
            raise ValueError("a whole number from 10 to 3600 that divides an hour, like 10, 20, 30 or 60")
        return seconds
