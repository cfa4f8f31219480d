"""A band's forward-scatter method and the air above it, as the two engines need them."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sbshared.fixed import MISSING
from shadowband.instruments.band.model import Model, encode, read_model, shipped_models
from shadowband.instruments.band.sections import BandSection, Channel
from shadowband.record.messages import BadKey
from shadowband.reference import aerosol, aureole, gases, network, scatter
from shadowband.reference.geometry import BandGeometry

UNFILTERED_NM = 650.0  # about the middle of the skylight that silicon sees

_ANGSTROM_NM = (400, 900)
_ANGSTROM_SPAN = 1.15  # the least ratio of wavelengths that gives a slope worth having
_LEAD_MAX_NM = 1100


def gives_aod(channel: Channel) -> bool:
    return bool(channel.toa and channel.wavelength_nm and gases.is_window(channel.wavelength_nm))


def own_model(section: BandSection, geometry: BandGeometry, folder: Path) -> tuple[Path, Model] | None:
    """The model file that the section names, if it does."""
    if not isinstance(section.model, str):
        return None
    path = (folder / section.model).absolute()
    model = read_model(path)
    if misfit := model.misfit(geometry, section.sides):
        allowed = f"a model of this band, which this is not: {misfit}. Run `shadowband study --fit` again"
        raise BadKey("[band] model", section.model, allowed)
    return path, model


class Correction:
    """`section` is the one given, with its method settled and just the part of a model that this uses.

    `misfit` says how the band differs from those that the model was fitted for, if it does.
    """

    def __init__(
        self, section: BandSection, channels: Sequence[Channel], geometry: BandGeometry, latitude: float
    ) -> None:
        self.channels, self.geometry, self.latitude = channels, geometry, latitude
        self.wavelengths_nm = np.array([channel.wavelength_nm or UNFILTERED_NM for channel in channels])
        self.with_aod = np.array([gives_aod(channel) for channel in channels])
        self.for_angstrom = self._angstrom_channels()
        method = section.forward_scatter or ("auto" if self.with_aod.any() else "none")
        self.model = self._model(section, method) if isinstance(method, str) and method != "none" else None
        self.misfit = self.model.misfit(geometry, section.sides) if self.model else ""
        self.constant = method if isinstance(method, float) else 1.0
        self.section = section.model_copy(update={"forward_scatter": method, "model": self.model})

    def float_air(
        self, pressure_hpa: np.ndarray | float, ozone_du: float, toa: np.ndarray | None = None
    ) -> aerosol.Air:
        """`toa`, by channel and scan, replaces the channels' own."""
        wavelength_nm = self.wavelengths_nm[:, None]
        own = np.array([[channel.toa or np.nan] for channel in self.channels])
        return aerosol.Air(
            wavelength_nm,
            np.where(self.with_aod[:, None], own if toa is None else toa, np.nan),
            gases.rayleigh_depth(wavelength_nm, pressure_hpa),
            gases.ozone_depth(wavelength_nm, ozone_du),
            self.for_angstrom,
        )

    def integer_air(self, pressure_hpa: float, ozone_du: float) -> dict[str, Any]:
        """The config of `sbshared.aerosol.Air`."""
        air = self.float_air(pressure_hpa, ozone_du)
        per_q8 = np.array([channel.full_scale / 32768 / 256 for channel in self.channels])
        weights = np.zeros(len(self.channels))
        if self.for_angstrom.any():
            x = np.log(self.wavelengths_nm[self.for_angstrom])
            exact = 2**14 * (x.mean() - x) / (len(x) * x.var())
            # They add up to zero even when rounded, so that the unit of the depths drops out.
            weights[self.for_angstrom] = np.diff(np.rint(np.cumsum(exact)), prepend=0)
        return {
            "log_toa_q20": fixed_point(np.log(air.toa[:, 0] / per_q8), 20),
            "rayleigh_q20": fixed_point(air.rayleigh, 20),
            "ozone_q20": fixed_point(air.ozone * self.with_aod[:, None], 20),
            "angstrom_q14": fixed_point(weights, 0),
        }

    def float_scatter(self) -> scatter.Scatter:
        model = self.model
        method: float | scatter.Network | scatter.Tables
        if model is None:
            method = self.constant
        elif model.tables:
            (table,) = map(np.array, model.tables.c_fwd.values())
            nodes = np.log(model.tables.wavelengths_nm)
            shares = [np.interp(np.log(self.wavelengths_nm), nodes, unit) for unit in np.eye(len(nodes))]
            method = scatter.Tables(
                model.tables.slants, model.tables.aods, np.tensordot(shares, table, (0, 0))
            )
        else:
            pairs = model.pairs_for(self.section.sides)
            low, high = model.wavelength_nm
            filtered = np.array([channel.wavelength_nm is not None for channel in self.channels])
            covered = (low <= self.wavelengths_nm) & (self.wavelengths_nm <= high)
            ranks = covered * (1 + filtered + self.with_aod)
            method = scatter.Network(model.layers(pairs), pairs, ranks, model.format > 1)
        limits = scatter.Limits(-1, 0, (0, 0))
        if model and not self.misfit:
            limits = scatter.Limits(model.max_zenith, model.max_slant, (model.arc[0], model.arc[1]))
        return scatter.Scatter(method, self._order(), limits, self.geometry, self.latitude)

    def integer_scatter(self) -> dict[str, Any]:
        """The config of `sbshared.scatter.Scatter`."""
        exact = self.float_scatter()
        method, limits = exact.method, exact.limits
        config: dict[str, Any] = {"order": exact.order}
        if isinstance(method, float):
            return config | {"c_fwd_q14": round(method * 2**14)}
        axial_q28 = [round(-math.cos(math.radians(arc)) * 2**28) for arc in limits.arc]
        config["limits"] = [round(1000 * limits.zenith), round(1000 * limits.slant), *axial_q28]
        if isinstance(method, scatter.Tables):
            return config | {
                "tables_q14": fixed_point(method.c_fwd, 14),
                "aods_e5": [round(1e5 * aod) for aod in method.aods],
                "slants_mdeg": [round(1000 * slant) for slant in method.slants],
            }
        assert self.model
        shape = self.geometry
        mounting = np.array(aureole.mounting(shape.tilt, shape.half_width, shape.diffuser)).clip(-8, 8)
        config["auto"] = {
            "pairs": method.pairs,
            "widths": self.model.widths,
            "weights": encode(method.layers[: network.ON_BOARD]),
            "noise_lift": aureole.NOISE_LIFT * method.knows_noise,
            "ranks": method.ranks.tolist(),
            "positions_q20": fixed_point(np.log(self.wavelengths_nm / 600), 20),
            "log_sky_response_q20": fixed_point(np.log([c.sky_response for c in self.channels]), 20),
            "mounting_q15": fixed_point(mounting, 15),
        }
        return config

    def _model(self, section: BandSection, method: str) -> Model:
        """The station's own if it serves the method; else the shipped one that fits, or the most general."""
        if isinstance(section.model, Model) and (part := section.model.part_for(method, section.sides)):
            return part
        shipped = shipped_models()
        fitting = next((m for m in shipped if not m.misfit(self.geometry, section.sides)), shipped[-1])
        part = fitting.part_for(method, section.sides)
        assert part
        return part

    def _order(self) -> list[int]:
        """The channels, best first. Aerosol varies least at long wavelengths, so cloud shows best there."""
        nm = self.wavelengths_nm
        return list(np.lexsort((nm, nm <= _LEAD_MAX_NM, gases.is_window(nm), self.with_aod))[::-1].tolist())

    def _angstrom_channels(self) -> np.ndarray:
        nm = self.wavelengths_nm
        for chosen in (self.with_aod & (_ANGSTROM_NM[0] <= nm) & (nm <= _ANGSTROM_NM[1]), self.with_aod):
            if chosen.any() and nm[chosen].max() >= _ANGSTROM_SPAN * nm[chosen].min():
                return chosen
        return np.zeros(len(nm), bool)


def fixed_point(values: np.ndarray, bits: int) -> list[int]:
    return np.nan_to_num(np.rint(np.ravel(values) * 2**bits), nan=MISSING).astype(int).tolist()
