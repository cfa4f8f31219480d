"""A fitted forward-scatter model: the `auto` networks, the aerosol types' tables, and what they hold for."""

import base64
import codecs
from functools import cache
from pathlib import Path
from typing import Annotated, Literal, Self, get_args

import numpy as np
from pydantic import Field, ValidationError, model_validator

from shadowband.errors import ShadowbandError
from shadowband.record.sections import Section
from shadowband.reference import aureole, network
from shadowband.reference.geometry import BandGeometry

AerosolType = Literal["tropospheric", "rural", "urban", "oceanic"]
AEROSOL_TYPES: tuple[AerosolType, ...] = get_args(AerosolType)
FOLDER = Path(__file__).with_name("models")
SHIPPED = ("mb22", "mfrsr")

_MAX_BYTES = 1 << 20
_SLACK = {"tilt": 0.5, "half_width": 0.05, "past_zenith": 1.0, "diffuser": 0.5}  # degrees

_Range = Annotated[list[Annotated[float, Field(ge=0, le=5000)]], Field(min_length=2, max_length=2)]
_Nodes = Annotated[list[Annotated[float, Field(ge=0, le=5000)]], Field(min_length=2, max_length=16)]
_Factor = Annotated[float, Field(ge=0, le=3.9)]


class Tables(Section):
    """Each type's C_fwd runs over wavelength, slant and the AOD at that wavelength."""

    wavelengths_nm: _Nodes
    slants: _Nodes
    aods: _Nodes
    c_fwd: dict[AerosolType, list[list[list[_Factor]]]]

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        axes = (self.wavelengths_nm, self.slants, self.aods)
        if any(np.diff(axis).min() < 1e-3 for axis in axes):
            raise ValueError("the tables' axes must rise")
        if any(np.shape(table) != tuple(map(len, axes)) for table in self.c_fwd.values()):
            raise ValueError("a table does not match its axes")
        return self


class Model(Section):
    """`format` fixes the network's inputs and layers for ever. `networks` is keyed by the number of pairs.

    Format 1 knows nothing of noise or the diffuser, and has one answer and one alarm.
    """

    format: Literal[1, 2]
    name: str
    sides: list[int] = Field(min_length=1, max_length=3)
    tilt: _Range
    half_width: _Range
    past_zenith: _Range
    diffuser: _Range | None = None
    arc: _Range
    wavelength_nm: _Range
    max_zenith: float = Field(ge=0, le=90)
    max_slant: float = Field(ge=0, le=180)
    widths: list[Annotated[int, Field(ge=1, le=64)]] = Field(min_length=3, max_length=3)
    networks: dict[Literal["1", "2", "3"], str] = {}
    tables: Tables | None = None

    @model_validator(mode="after")
    def _cannot_overflow(self) -> Self:
        for pairs in self.networks:
            if max(abs(layer).sum(axis=1).max() for layer in self.layers(int(pairs))) > network.MAX_ROW_SUM:
                raise ValueError("a network's weights would overflow on the board")
        return self

    def weights(self, pairs: int) -> str:
        """One byte for each weight, in base 64."""
        return next(text for key, text in self.networks.items() if int(key) == pairs)

    def layers(self, pairs: int) -> list[np.ndarray]:
        """In the shapes of format 2. What format 1 lacks has weights of zero."""
        layers = [np.zeros(shape) for shape in aureole.shapes(pairs, self.widths)]
        held = [np.ones(layer.shape, bool) for layer in layers]
        if self.format == 1:
            diffuser, noise = aureole.SCENE - 1, held[0].shape[1] - aureole.SCENE - 1
            held[0][:, [diffuser, -1]] = held[1][:, diffuser] = held[4][:, diffuser] = False
            held[3][:, self.widths[1] + noise] = held[3][1:] = held[4][1:] = held[5][:] = held[6][:] = False
        stored = np.frombuffer(base64.b64decode(self.weights(pairs), validate=True), np.uint8)
        ends = np.cumsum([places.sum() for places in held])
        if len(stored) != ends[-1]:
            raise ValueError("a network has the wrong number of weights")
        parts = np.split((stored - 128.0) * network.WEIGHT_STEP, ends[:-1])
        for layer, places, part in zip(layers, held, parts, strict=True):
            layer[places] = part
        return layers

    def pairs_for(self, sides: list[int]) -> int:
        """The largest network that these side angles can feed, or failing that the smallest."""
        sizes = sorted(map(int, self.networks))
        return max((pairs for pairs in sizes if sides[:pairs] == self.sides[:pairs]), default=sizes[0])

    def misfit(self, geometry: BandGeometry, sides: list[int]) -> str:
        """How a band differs from those that the model was fitted for. Empty if it does not."""
        if sides[0] != self.sides[0]:
            return f"its first side angle is {sides[0]}°, not {self.sides[0]}°"
        for name, slack in _SLACK.items():
            value = getattr(geometry, name)
            low, high = getattr(self, name) or (value, value)
            if not low - slack <= value <= high + slack:
                wanted = f"{low:.3g}°" if low == high else f"{low:.3g}° to {high:.3g}°"
                return f"its {name} is {value:.3g}°, not {wanted}"
        return ""

    def part_for(self, method: str, sides: list[int]) -> "Model | None":
        """The model with only what a method needs, or None if it lacks that."""
        if method == "auto":
            if not self.networks or (pairs := self.pairs_for(sides)) > len(sides):
                return None
            return self.model_copy(update={"networks": {str(pairs): self.weights(pairs)}, "tables": None})
        kept = (
            {name: table for name, table in self.tables.c_fwd.items() if name == method}
            if self.tables
            else {}
        )
        if self.tables is None or not kept:
            return None
        return self.model_copy(
            update={"networks": {}, "tables": self.tables.model_copy(update={"c_fwd": kept})}
        )


def encode(layers: list[np.ndarray]) -> str:
    steps = np.concatenate([layer.ravel() for layer in layers]) / network.WEIGHT_STEP
    return base64.b64encode(np.rint(steps + 128).astype(np.uint8).tobytes()).decode()


def read_model(path: Path) -> Model:
    advice = "`shadowband study --fit` writes one."
    try:
        with path.open("rb") as file:
            return Model.model_validate_json(file.read(_MAX_BYTES).removeprefix(codecs.BOM_UTF8))
    except OSError as error:
        raise ShadowbandError(f"Cannot read the model {path}: {error.strerror}. {advice}") from error
    except ValidationError as error:
        problem = error.errors()[0]
        where = "".join(f"{step}: " for step in problem["loc"][:1])
        raise ShadowbandError(
            f"{path} is not a forward-scatter model ({where}{problem['msg']}). {advice}"
        ) from error


@cache
def shipped_models() -> list[Model]:
    """The most specific first."""
    return [read_model(FOLDER / f"{name}.json") for name in SHIPPED]
