"""The [[pyranometer]] section. Within its bounds sbshared.pyranometer cannot overflow."""

from dataclasses import fields
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from shadowband.instruments.common.sampled import Name
from shadowband.instruments.common.stated import Stated
from shadowband.instruments.common.thermistor import Thermistor
from shadowband.instruments.pyranometer.thermopile import Sensitivity, ThermopileSection, log2_gain
from shadowband.record.sections import Label, spelled
from shadowband.reference.pyranometer import Pyranometer

_NEEDS = {"none": (), "dome": ("dome_a",), "ji": ("c", "f", "alpha"), "net-ir": ("net_ir_a",)}
_MAX_WARMING_K = 100  # of the detector at full scale; `exchange` holds up to 220 °C


class Constants(Stated):
    """All that a correction needs, whatever logger took the readings."""

    component: Literal["ghi", "dhi", "dni", "other"] = "ghi"
    sensitivity: Sensitivity
    correction: Literal["none", "dome", "ji", "net-ir"] = "none"
    dome_a: float | None = Field(None, ge=0, le=10)
    dome_b: float = Field(0.0, ge=-20, le=20)
    c: float | None = Field(None, ge=5, le=2000)
    f: float | None = Field(None, ge=0, le=10)
    alpha: float | None = Field(None, ge=0, le=20)
    net_ir_a: float | None = Field(None, ge=-1, le=1)
    net_ir_b: float = Field(0.0, ge=-20, le=20)
    hpa_per_k: float | None = Field(None, ge=0.7, le=10)
    dome_share: float = Field(1.0, ge=0.1, le=1)
    leak_tolerance: float = Field(2.0, ge=0.2, le=100)
    offset_u95: float | None = Field(None, ge=0, le=50)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if lacking := [key for key in _NEEDS[self.correction] if getattr(self, key) is None]:
            raise ValueError(
                f'correction = "{self.correction}" needs {" and ".join(lacking)}, '
                "which `shadowband calibrate` fits"
            )
        if self.c is not None and not 1 / 3 < self.c * self.sensitivity / 1000 < 3:
            raise ValueError(
                f"c = {self.c:g} W/m2/mV does not go with sensitivity = {self.sensitivity:g} uV per W/m2, "
                f"which is {1000 / self.sensitivity:.4g} W/m2/mV; check both"
            )
        if (self.alpha or 0) * self.range_mv > _MAX_WARMING_K:
            raise ValueError(
                f"alpha = {self.alpha} K/mV would warm the detector by over {_MAX_WARMING_K} K; "
                f"with this sensitivity it can be up to {_MAX_WARMING_K / self.range_mv:.2f}"
            )
        return self

    @property
    def range_mv(self) -> int:
        return 2048 >> log2_gain(self.sensitivity)

    @property
    def quantity(self) -> str:
        return "irradiance" if self.component == "other" else self.component

    def meter(self, has_barometer: bool) -> Pyranometer:
        keys = {key.name for key in fields(Pyranometer)} - (
            set() if has_barometer else {"hpa_per_k", "dome_share"}
        )
        return Pyranometer(**self.model_dump(include=keys, exclude_none=True))


class PyranometerSection(Constants, ThermopileSection):
    name: Name = "pyranometer"
    case: Thermistor | None = None
    dome: Thermistor | None = None
    barometer: Annotated[str, spelled("0x7[67]", 'an MS5611 address, "0x76" or "0x77"')] | None = None
    pyrgeometer: Label | None = None

    @model_validator(mode="after")
    def _has_its_sensors(self) -> Self:
        if self.dome and self.barometer:
            raise ValueError("give a dome thermistor or a barometer, not both")
        if self.correction in ("dome", "ji") and not (self.case and (self.dome or self.barometer)):
            raise ValueError(
                f'correction = "{self.correction}" needs two temperatures: '
                'give case = { input = "cs1/1" }, and dome = { input = "cs1/2" } or barometer = "0x77"'
            )
        if self.correction in ("dome", "ji") and self.barometer and self.hpa_per_k is None:
            raise ValueError("the barometer needs hpa_per_k, which `shadowband calibrate pyranometer` finds")
        return self
