"""The one reading of a variable: what its values mean, and which of them are missing."""

import functools
from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xinterp.arrays import Array, DType
from xinterp.cf.conventions import METHOD_ATTRIBUTE, text_attribute
from xinterp.cf.crs import grid_mappings
from xinterp.cf.layouts.meshes import bounds_names, variables_of
from xinterp.cf.metadata.references import referenced
from xinterp.cf.missing import decoded, on_reading, without_marked, without_unwritten
from xinterp.cf.values.bearings import as_unit_vectors, directions_of, full_turn, is_signed, may_be_bearing
from xinterp.cf.values.components import follows_compass, reverses_over_pole
from xinterp.cf.values.likely_classes import Suspicion, band_of, is_called_codes, may_be_codes
from xinterp.cf.values.meaning import Meaning, meaning_of
from xinterp.cf.values.packing import VALID_RANGE, Packing
from xinterp.cf.values.wrappers import plain
from xinterp.errors import XinterpError, listed, warn
from xinterp.grids.positions import Positions, is_chunked
from xinterp.methods import AMOUNT_METHOD, DEFAULT_METHOD, GRID_METHODS, LABEL_METHOD, MAJORITY_METHOD, MEAN_METHOD

_USE_LABEL_METHOD = f"Use method={LABEL_METHOD!r}"


@dataclass(frozen=True)
class Field:
    name: Hashable
    stored: xr.Variable
    """As the object holds it, but taken out of pint's or pandas' wrapping."""
    grid: Positions

    def __post_init__(self) -> None:
        object.__setattr__(self, "stored", plain(self.stored))

    @property
    def label(self) -> str:
        return "The map" if self.name is None else f"The variable {self.name!r}"

    @functools.cached_property
    def meaning(self) -> Meaning:
        return meaning_of(self.name, self.stored, self.grid)

    @functools.cached_property
    def decoded(self) -> xr.Variable:
        """Unpacked, with NaN for its fill value. Other marks of missing values are still in it."""
        return decoded(self.stored)

    @property
    def file_dtype(self) -> DType:
        """The type in its file, unless that only packs floats."""
        is_scaled = self.decoded.dtype.kind in "iuf" and Packing(self.decoded).is_scaled
        dtype: DType = np.dtype(
            self.decoded.dtype if is_scaled else self.stored.encoding.get("dtype", self.stored.dtype)
        )
        return dtype

    @property
    def method(self) -> str:
        """What "auto" stands for."""
        if self.meaning in (Meaning.CLASS, Meaning.TEXT):
            return LABEL_METHOD
        recommended = text_attribute(self.stored.attrs, METHOD_ATTRIBUTE)
        return recommended if recommended in GRID_METHODS else DEFAULT_METHOD

    @property
    def region_method(self) -> str:
        """The same, where the target has only cells."""
        return {Meaning.AMOUNT: AMOUNT_METHOD, Meaning.CLASS: MAJORITY_METHOD}.get(self.meaning, MEAN_METHOD)

    @functools.cached_property
    def pole_sign(self) -> float:
        attrs = self.stored.attrs
        if self.meaning is Meaning.BEARING:
            return -1.0 if self.grid.geographic else 1.0
        if self.meaning in (Meaning.CLASS, Meaning.TEXT) or not reverses_over_pole(attrs):
            return 1.0
        # At a rotated grid's pole, only components along that grid turn round.
        return -1.0 if self.grid.geographic or not follows_compass(attrs) else 1.0

    def in_range(self, *, overshoots: bool = False) -> xr.Variable:
        """Unpacked, with NaN for all that are missing but unwritten floats, which the engine finds at no cost."""
        values = without_marked(self.decoded, self.label)
        if overshoots:
            # A reader would blank the results that pass the old limits.
            values.attrs = {key: value for key, value in values.attrs.items() if key not in VALID_RANGE}
        return values

    def values(self, *, overshoots: bool = False) -> xr.Variable:
        """With NaN for all that are missing."""
        values = self.in_range(overshoots=overshoots)
        if values.dtype.kind != "f":
            return values
        masked = on_reading(values, without_unwritten, values.dtype)
        return masked.load() if self.stored._in_memory else masked

    def blendable(self, values: xr.Variable) -> xr.Variable:
        """Some of its values, in the form that weighted sums are taken of. `restored` undoes it."""
        is_due = self.meaning is Meaning.BEARING and values.dtype.kind != "c"
        return as_unit_vectors(values, self.label) if is_due else values

    def restored(self, blended: xr.Variable) -> xr.Variable:
        if self.meaning is not Meaning.BEARING or blended.dtype.kind != "c":
            return blended
        real = np.empty(0, blended.dtype).real.dtype
        if blended.chunks is None:
            return blended.copy(data=self.as_bearings(blended.to_numpy()))
        # Given only a type, dask would cast its complex sample to that, with a warning.
        return blended.copy(data=blended.data.map_blocks(self.as_bearings, meta=np.empty((0,) * blended.ndim, real)))

    @property
    def as_bearings(self) -> Callable[[Array], Array]:
        return functools.partial(directions_of, turn=full_turn(self.stored), signed=is_signed(self.decoded))

    def check_blendable(self, method: str, remedy: str = _USE_LABEL_METHOD, *, keeps_totals: bool = False) -> None:
        """`remedy` is the one for values that can only be copied."""
        self.check_measured(method, remedy)
        if not keeps_totals:
            self.check_total_kept(method)

    def check_measured(self, method: str, remedy: str) -> None:
        if self.meaning is Meaning.TEXT:
            raise XinterpError(
                f"{self.label} holds {self.stored.dtype} values, which {method} cannot blend. "
                f"{remedy}, or leave it out."
            )
        if self.meaning is Meaning.CLASS:
            warn(f"{self.label} holds classes, and {method} blends them into values that mean nothing. {remedy}.")
        elif self.meaning is Meaning.SCALAR and may_be_bearing(self.name, self.stored):
            warn(
                f"{self.label} is named like a bearing, but is not said to be in degrees, so midway between 350 and 10 "
                f"{method} gives 180. If it is one, name it with angles=; if not, pass angles=()."
            )
        elif suspicion := self._suspicion(method, remedy):
            if self._is_called_integer_codes:
                warn(suspicion.message)
            elif self.stored.chunks is None:
                suspicion.judge(self.decoded[band_of(self.stored.shape, suspicion.axes)].to_numpy())

    def check_total_kept(self, method: str) -> None:
        if self.meaning is Meaning.AMOUNT:
            warn(
                f"{self.label} holds an amount for each cell, and {method} averages it, which does not keep the total. "
                f"Regrid it with method={AMOUNT_METHOD!r}, or divide it by the cells' areas first."
            )

    def watched(self, values: xr.Variable, method: str) -> xr.Variable:
        """Under dask nothing may be read early, so whether the values are codes is judged as they are computed."""
        suspicion = self._suspicion(method, _USE_LABEL_METHOD) if is_chunked(values) else None
        return (
            on_reading(values, suspicion, values.dtype) if suspicion and not self._is_called_integer_codes else values
        )

    @property
    def _is_called_integer_codes(self) -> bool:
        return self.file_dtype.kind in "iu" and is_called_codes(self.name, self.stored)

    def _suspicion(self, method: str, remedy: str) -> Suspicion | None:
        stored = self.stored
        is_prescribed = METHOD_ATTRIBUTE in stored.attrs
        if self.meaning is not Meaning.SCALAR or is_prescribed or not stored.size or not may_be_codes(stored):
            return None
        is_called_so = stored.dtype.kind in "iuf" and is_called_codes(self.name, stored)
        if not is_called_so and (len(self.grid.dims) != 2 or self.file_dtype.kind not in "iu"):
            return None
        message = (
            f"{self.label} looks like classes, and {method} blends them. "
            f"If they are codes, {remedy[0].lower()}{remedy[1:]}; if not, give it units."
        )
        return Suspicion(message, stored.get_axis_num(self.grid.dims), is_called_so)


def fields_of(obj: xr.DataArray | xr.Dataset, source: Positions) -> dict[Hashable, Field]:
    """The data variables that lie on the source's grid."""
    if isinstance(obj, xr.DataArray):
        return {obj.name: Field(obj.name, obj.variable, source)}
    unwanted = descriptions(obj, source) | cell_measures(obj)
    return {
        name: Field(name, variable, source)
        for name, variable in obj.data_vars.variables.items()
        if set(source.dims) <= set(variable.dims) and name not in unwanted
    }


def only_field(obj: xr.DataArray | xr.Dataset, source: Positions, user: str) -> Field:
    fields = fields_of(obj, source)
    if not fields:
        raise XinterpError(
            f"{user} needs values, and the Dataset has only coordinates on its grid. Pass one with data."
        )
    if len(fields) != 1:
        raise XinterpError(
            f"{user} serves one variable, and the Dataset has {len(fields)} on its grid: {listed(fields)}. "
            "Choose one, as in ds[name]."
        )
    return next(iter(fields.values()))


def descriptions(obj: xr.DataArray | xr.Dataset, source: Positions) -> set[Hashable]:
    """The variables that say where the old grid is."""
    variables = variables_of(obj)
    names = {source.y_name, source.x_name, *source.aliases, *source.dims, *grid_mappings(obj)}
    return names | {bounds for name in names & set(variables) for bounds in bounds_names(variables[name])}


def cell_measures(obj: xr.DataArray | xr.Dataset) -> set[Hashable]:
    fields = obj.variables.values() if isinstance(obj, xr.Dataset) else [obj.variable]
    return {name for field in fields for name in referenced(field, "cell_measures") if name in variables_of(obj)}
