"""The one reading of a variable: what its values mean, and which of them are missing."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
import xarray as xr

from xinterp.arrays import DType
from xinterp.cf.attributes import VALID_RANGE, referenced
from xinterp.cf.conventions import METHOD_ATTRIBUTE, reverses_over_pole, text_attribute
from xinterp.cf.crs import grid_mappings
from xinterp.cf.layouts.meshes import bounds_names, variables_of
from xinterp.cf.missing import decoded, on_reading, within_valid_range, without_unwritten
from xinterp.errors import XinterpError, listed, warn
from xinterp.grids.positions import Positions
from xinterp.methods import DEFAULT_METHOD, GRID_METHODS, LABEL_METHOD


class Meaning(Enum):
    SCALAR = auto()
    COMPONENT = auto()
    CLASS = auto()
    TEXT = auto()
    """Or dates, or anything else that is no number."""


@dataclass(frozen=True)
class Field:
    name: Hashable
    stored: xr.Variable
    """As the object holds it."""
    grid: Positions

    @property
    def label(self) -> str:
        return "The map" if self.name is None else f"The variable {self.name!r}"

    @property
    def meaning(self) -> Meaning:
        attrs = self.stored.attrs
        if self.stored.dtype.kind not in "biufc":
            return Meaning.TEXT
        if "flag_meanings" in attrs or text_attribute(attrs, METHOD_ATTRIBUTE) == LABEL_METHOD:
            return Meaning.CLASS
        return Meaning.COMPONENT if reverses_over_pole(attrs) else Meaning.SCALAR

    @property
    def file_dtype(self) -> DType:
        """The type in its file, unless that only packs floats."""
        stated: DType = np.dtype(self.stored.encoding.get("dtype", self.stored.dtype))
        return self.stored.dtype if "scale_factor" in self.stored.encoding else stated

    @property
    def method(self) -> str:
        """What "auto" stands for."""
        if self.meaning in (Meaning.CLASS, Meaning.TEXT):
            return LABEL_METHOD
        recommended = text_attribute(self.stored.attrs, METHOD_ATTRIBUTE)
        return recommended if recommended in GRID_METHODS else DEFAULT_METHOD

    @property
    def pole_sign(self) -> float:
        # At a rotated grid's pole, only components along that grid turn round.
        is_true = re.search(
            r"(?<!grid_)(east|north|west|south)ward", text_attribute(self.stored.attrs, "standard_name")
        )
        return -1.0 if self.meaning is Meaning.COMPONENT and (self.grid.geographic or not is_true) else 1.0

    def in_range(self, *, overshoots: bool = False) -> xr.Variable:
        """Unpacked, with NaN outside the valid range. That is enough for the engine, which finds unwritten values."""
        values = within_valid_range(decoded(self.stored), self.label).copy(deep=False)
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

    def check_blendable(self, method: str, remedy: str = f"Use method={LABEL_METHOD!r}") -> None:
        if self.meaning is Meaning.TEXT:
            raise XinterpError(
                f"{self.label} holds {self.stored.dtype} values, which {method} cannot blend. "
                f"{remedy}, or leave it out."
            )
        if self.meaning is Meaning.CLASS:
            warn(f"{self.label} holds classes, and {method} blends them into values that mean nothing. {remedy}.")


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
