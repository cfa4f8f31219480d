"""The [band] and [[channel]] sections."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from shadowband.instruments.band.model import AerosolType, Model
from shadowband.record.sections import Ads1115Input, Ads1115Range, Label, Section, spelled
from shadowband.reference import gases

# sbshared.cosine overflows from a response of 2.
CosineTable = Annotated[
    list[Annotated[float, Field(ge=0.05, le=1.999)]], Field(min_length=181, max_length=181)
]


class BandSection(Section):
    """The defaults describe the MB-22."""

    radius_mm: float = Field(200.0, ge=30, le=1000)
    width_mm: float = Field(30.0, ge=2, le=200)
    tilt: Annotated[float, Field(ge=0, le=90)] | Literal["latitude"] = 15.0
    past_zenith: float = Field(35.0, ge=0, le=90)
    diffuser_mm: float = Field(6.0, ge=0, le=100)
    sides: list[Annotated[int, Field(ge=3, le=45)]] = Field([10], min_length=1, max_length=8)
    forward_scatter: Literal["none", "auto", AerosolType] | Annotated[float, Field(ge=0.5, le=4)] | None = (
        None
    )
    model: Annotated[str, spelled(r"[^\x00-\x1f]{1,1000}", "the name of a file")] | Model | None = None
    low_sun: float = Field(85.0, ge=60, le=88)
    sky_change_pct: float = Field(2.0, ge=0.1, le=100)
    travel: float = Field(180.0, ge=45, le=180)
    park: float = Field(150.0, ge=110, le=180)
    rest: Literal["horizon", "park"] = "horizon"
    home: float = Field(140.0, ge=95, le=175)
    motor_steps: int = Field(200, ge=48, le=2000)
    microsteps: Literal[1, 2, 4, 8, 16, 32] = 8
    reverse: bool = False
    speed_deg_s: float = Field(240.0, ge=60, le=720)
    acceleration_deg_s2: float = Field(2400.0, ge=200, le=20000)
    settle_ms: int = Field(60, ge=0, le=1000)

    @model_validator(mode="before")
    @classmethod
    def _rest_at_a_named_park(cls, keys: Any) -> Any:
        return {"rest": "park"} | keys if isinstance(keys, dict) and "park" in keys else keys

    @field_validator("sides")
    @classmethod
    def _ascending(cls, sides: list[int]) -> list[int]:
        if sides != sorted(set(sides)):
            raise ValueError("different angles from the smallest up, like [10, 20, 30]")
        return sides

    @field_validator("motor_steps")
    @classmethod
    def _whole_cycles(cls, steps: int) -> int:
        if steps % 4:
            raise ValueError("a multiple of 4 from 48 to 2000: the full steps in one turn of the band")
        return steps


class Channel(Section):
    wavelength_nm: float | None = Field(None, ge=250, le=4000)
    name: Label | None = None
    input: Ads1115Input
    range_v: Ads1115Range = 2.048
    saturation_v: float = Field(3.2, ge=0.05, le=5.5)
    mv_per_unit: float = Field(ge=1e-4, le=1e7)
    dark_mv: float | None = Field(None, ge=-100, le=1000)
    toa: float | None = Field(None, ge=1e-6, le=1e6)
    sky_response: float = Field(1.0, ge=0.5, le=2)
    reflection_pct: float = Field(0.0, ge=0, le=10)
    calibration_u95_pct: float | None = Field(None, ge=0, le=50)
    toa_u95_pct: float | None = Field(None, ge=0, le=50)
    toa_from_langley: bool | None = None
    cosine_u95_pct: float | None = Field(None, ge=0, le=50)
    cosine_south_north: CosineTable | None = None
    cosine_west_east: CosineTable | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.wavelength_nm is None and self.name is None:
            raise ValueError("give wavelength_nm, or a name for an unfiltered channel")
        if (self.cosine_south_north is None) != (self.cosine_west_east is None):
            raise ValueError("give both cosine_south_north and cosine_west_east, or neither")
        if abs(self.dark_mv or 0) >= 1000 * self.range_v:
            raise ValueError(f"dark_mv = {self.dark_mv} is outside range_v = {self.range_v}")
        return self

    @property
    def label(self) -> str:
        """What its columns end in."""
        return self.name or str(round(self.wavelength_nm or 0))

    @property
    def unit(self) -> str:
        return "W m-2" if self.wavelength_nm is None else "W m-2 nm-1"

    @property
    def mv_per_count(self) -> float:
        return 1000 * self.range_v / 32768

    @property
    def full_scale(self) -> float:
        return 1000 * self.range_v / self.mv_per_unit

    @property
    def above_air(self) -> int:
        """The counts that the sun would give, within 18 bits. Without a `toa` a rough value serves."""
        toa = self.toa or gases.rough_toa(self.wavelength_nm)
        return min(round(32768 * toa / self.full_scale), 2**18 - 1)

    @property
    def ceiling(self) -> int:
        """The count from which a reading is saturated: the converter's limit or the amplifier's."""
        return min(round(1000 * self.saturation_v / self.mv_per_count), 32767)
