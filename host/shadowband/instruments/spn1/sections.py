"""The [[spn1]] section. Within its bounds sbshared.spn1 cannot overflow."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from shadowband.instruments.common.sampled import Name, SampleSeconds
from shadowband.instruments.common.stated import Stated
from shadowband.instruments.common.thermistor import Thermistor
from shadowband.record.sections import ADS1115_RANGES_V, Ads1115Range, spelled

ADS1220_RANGES_V = (2.048, 1.024, 0.512)  # by log2 of the gain
_FULL_SCALE = (1500, 30000)  # W/m²
_SEVEN = Field(min_length=7, max_length=7)
_Input = Annotated[
    str, spelled("(0x4[89ab]|cs[0-9])/[0-3]", 'an input like "0x4a/0" (ADS1115) or "cs2/0" (ADS1220)')
]
_Dark = Annotated[float, Field(ge=-30, le=30)]
_Gain = Annotated[float, Field(ge=0.01, le=5)]


class Constants(Stated):
    """All that the correction of calibrated readings needs, whatever logger took them."""

    warming: float = Field(0.3, ge=0, le=2)
    dark: _Dark | Annotated[list[_Dark], _SEVEN] | None = None

    @property
    def darks(self) -> list[float]:
        return _each(self.dark or 0.0)


class SPN1Section(Constants):
    name: Name = "spn1"
    inputs: Annotated[list[_Input], _SEVEN]
    mv_per_unit: _Gain | Annotated[list[_Gain], _SEVEN]
    range_v: Ads1115Range = 2.048
    saturation_v: float = Field(3.2, ge=0.05, le=5.5)
    sample_s: SampleSeconds = 2
    body: Thermistor | None = None

    @model_validator(mode="after")
    def _readable(self) -> Self:
        if len({text[0] for text in self.inputs}) > 1:
            raise ValueError("the seven inputs must all be on ADS1115s or all on ADS1220s")
        if not self.on_ads1115 and self.range_v not in ADS1220_RANGES_V:
            raise ValueError(f"on an ADS1220, range_v is one of {', '.join(map(str, ADS1220_RANGES_V))}")
        least, most = _FULL_SCALE
        for full_scale in self.full_scales:
            top = full_scale * self.ceiling / 2**23
            if top < least or full_scale > most:
                raise ValueError(
                    f"with this mv_per_unit a detector reads up to {top:.0f} W/m2; "
                    f"choose a range_v that makes it {least} to {most}"
                )
        return self

    @property
    def on_ads1115(self) -> bool:
        return self.inputs[0].startswith("0x")

    @property
    def range_code(self) -> int:
        return (ADS1115_RANGES_V if self.on_ads1115 else ADS1220_RANGES_V).index(self.range_v)

    @property
    def full_scales(self) -> list[float]:
        """Each detector's W/m² at a reading of 2**23."""
        return [1000 * self.range_v / gain for gain in _each(self.mv_per_unit)]

    @property
    def ceiling(self) -> int:
        return min(round(2**23 * self.saturation_v / self.range_v), 0x7FFF00)


def _each(value: float | list[float]) -> list[float]:
    return value if isinstance(value, list) else [value] * 7
