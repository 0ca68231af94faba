"""The variable that is decomposed or compressed, and the labels of what is made of it."""

import functools
import json
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import DType, float_dtype
from xinterp.cf.conventions import FORMAT_ATTRIBUTE
from xinterp.cf.detect import Hints, find_positions
from xinterp.cf.fields import descriptions, only_field
from xinterp.cf.grid import read_rectilinear
from xinterp.cf.layouts.implied import with_positions
from xinterp.cf.metadata.old_grid import without_old_grid
from xinterp.cf.metadata.references import with_true_references
from xinterp.cf.split import split_by_grid
from xinterp.eof import layout
from xinterp.eof.surface import MapAxes
from xinterp.errors import XinterpError, listed
from xinterp.grids.positions import Positions


class Original:
    def __init__(self, obj: xr.DataArray | xr.Dataset, hints: Hints, user: str, *, any_grid: bool = False) -> None:
        if any_grid:
            obj, hints = _on_its_grid(obj, hints, user)
        self.source, self.hints = obj, hints
        self.positions = found = find_positions(obj, hints) if any_grid else read_rectilinear(obj, hints).positions
        self.is_rectilinear = found.are_axes and found.projection is None
        self.map_dims = tuple(dim for dim in found.dims if dim not in found.steps)
        field = only_field(obj, found, user)
        self.name, variable = field.name, field.stored
        if variable.dtype.kind not in "biuf" or variable.size == 0:
            raise XinterpError(
                f"{user} needs real numbers, and the data are {variable.dtype} with shape {variable.shape}. "
                "Select some, and take the parts of complex values separately."
            )
        if not self.map_dims:
            raise XinterpError(f"{user} needs maps, and these are at one place. Select with a slice or a list.")
        field.check_measured(user, "Store it as it is")
        self.variable = with_true_references(field.values(), ())
        self.variable.attrs = without_old_grid(self.variable.attrs)
        self.dtype = float_dtype(self.variable.dtype)
        if not self.is_rectilinear:
            self.map_dims = tuple(dim for dim in variable.dims if dim in self.map_dims)

    @functools.cached_property
    def axes(self) -> MapAxes:
        return MapAxes(read_rectilinear(self.source, self.hints))

    def as_stack(self) -> xr.Variable:
        """(..., x, y): the paper's matrix has a row for each longitude."""
        return self.variable.transpose(..., *self.map_dims[::-1])

    @property
    def labels(self) -> xr.Dataset:
        """The coordinates, with all that places the nodes."""
        return self._placed[0]

    @functools.cached_property
    def _placed(self) -> tuple[xr.Dataset, Positions]:
        obj, found = with_positions(self.source), self.positions  # type: ignore[type-var]
        if isinstance(obj, xr.Dataset):
            obj = obj.set_coords([name for name in obj.data_vars if name in descriptions(obj, found)])[self.name]
        labels = obj.coords.to_dataset().copy()
        for name, axis in ((found.y_name, found.y), (found.x_name, found.x)):
            if name in labels.coords and (repeats := set(labels[name].dims) - set(axis.dims)):
                labels = labels.assign_coords({name: labels.variables[name][dict.fromkeys(repeats, 0)]})
        if found.projection is not None:
            labels = labels.assign_coords({found.projection.name: found.projection.mapping})
        if not (self.is_rectilinear or _is_found_again(labels, found)):
            labels, found = _with_degrees(labels, found)
        for each in labels.variables.values():
            true = with_true_references(each, labels.variables)
            each.attrs, each.encoding = true.attrs, true.encoding
        return labels, found

    def require_free(self, names: Iterable[str]) -> None:
        if clash := set(names) & {*self.labels.variables, *self.variable.dims}:
            raise XinterpError(f"The stored form needs the name {listed(clash)} for itself. Rename that in the source.")

    def store(self, record: Mapping[str, Any]) -> xr.Dataset:
        """Each map's own modes or series."""
        x, y, shape = self.axes.x.series, self.axes.y.series, record["sigma"].shape
        # As variables, these follow their maps when files are joined; attributes would keep only the first's.
        placing = zip(layout.PLACING, (x.origin, x.span, y.origin, y.span), strict=True)
        record = {**record, **{name: np.full(shape, value) for name, value in placing}}
        own = {layout.Y: self.map_dims[:1], layout.X: self.map_dims[1:]}
        return self._dataset(self._variables(record, own, {}), {"time": None})

    def store_in_time(self, record: Mapping[str, Any], samples: tuple[Hashable, ...], weights: str) -> xr.Dataset:
        variables = self._variables(record, {layout.MAP: self.map_dims, layout.TIME: samples}, layout.IN_TIME)
        if self.is_rectilinear and len(samples) == 1:
            return self._dataset(variables, {"time": str(samples[0]), "weights": weights})
        return self._dataset(variables, {"form": "time", "time": list(map(str, samples)), "weights": weights})

    def store_stream(self, record: Mapping[str, Any], dtype: DType) -> xr.Dataset:
        variables = self._variables(record, {"": self.variable.dims}, {})
        return self._dataset(variables, {"form": "bytes", "time": None, "dtype": dtype.name})

    def _variables(
        self, record: Mapping[str, Any], own: Mapping[str, tuple[Hashable, ...]], shapes: Mapping[str, tuple[str, ...]]
    ) -> dict[str, xr.Variable]:
        """`own` gives the source's dimensions that each mark in the layout stands for. The others go in front."""
        leading = tuple(dim for dim in self.variable.dims if not any(dim in dims for dims in own.values()))
        units, variables = self.variable.attrs.get("units"), {}
        for name, values in record.items():
            marks, long_name, unit_form = layout.VARIABLES[name]
            self.require_free([name, *shapes.get(name, marks)])
            dims = tuple(dim for mark in shapes.get(name, marks) for dim in own.get(mark, (mark,)))
            attrs = {"long_name": long_name, **({"units": unit_form.format(units)} if units and unit_form else {})}
            encoding = {"zlib": True, "shuffle": True} if name.endswith("fourier") else {}
            variables[name] = xr.Variable(leading + dims, values, attrs, encoding)
        return variables

    def _dataset(self, variables: dict[str, xr.Variable], told: dict[str, Any]) -> xr.Dataset:
        (labels, found), attrs = self._placed, dict(self.variable.attrs)
        described = {
            "name": None if self.name is None else str(self.name),
            "dims": [str(dim) for dim in self.variable.dims],
            "dtype": self.dtype.name,
            "lat": str(found.y_name),
            "lon": str(found.x_name),
            "geographic": found.geographic,
            "periodic": None if self.hints.periodic is None else bool(self.hints.periodic),
            **told,
        }
        if "form" in told:
            header = {FORMAT_ATTRIBUTE: "eof/2"}
            described |= {"coords": list(map(str, labels.coords)), "crs": _wkt(found)}
            if found.projection is not None:
                attrs["grid_mapping"] = str(found.projection.name)
                for each in (each for each in variables.values() if set(self.map_dims) <= set(each.dims)):
                    each.attrs["grid_mapping"] = attrs["grid_mapping"]
        else:
            header = {FORMAT_ATTRIBUTE: "eof/1", "lon_series": "fourier" if self.axes.x.series.periodic else "cosine"}
            on_grid = {name for name, each in labels.coords.items() if set(self.map_dims) & set(each.dims)}
            labels = labels.drop_vars(on_grid - {found.y_name, found.x_name})
        header["xinterp_source"] = json.dumps(described)
        header |= {f"{layout.MAP_PREFIX}{key}": value for key, value in attrs.items()}
        stored = xr.Dataset(variables, labels.coords, header)
        counted = {
            dim: (dim, np.arange(stored.sizes[dim]) + first, {"long_name": long_name})
            for dim, (first, long_name) in layout.COUNTED.items()
            if any(dim in each.dims for each in variables.values())
        }
        return stored.assign_coords(counted)


def require_axes(obj: xr.DataArray | xr.Dataset, hints: Hints, remedy: str) -> None:
    """A single map's series need a rectilinear grid. `remedy` names the call that does not."""
    found = find_positions(obj, hints)
    if found.projection is not None or (not found.are_axes and found.y.ndim and found.x.ndim):
        try:
            read_rectilinear(obj, hints)
        except XinterpError as error:
            raise XinterpError(f"{error} {remedy}.") from None


def _on_its_grid(obj: xr.DataArray | xr.Dataset, hints: Hints, user: str) -> tuple[xr.DataArray | xr.Dataset, Hints]:
    """With the positions that a mesh or HEALPix only implies. Variables on another grid are not silently left out."""
    parts = split_by_grid(obj, hints)  # type: ignore[type-var]
    if len(parts) > 1:
        raise XinterpError(
            f"{user} serves one variable, and the Dataset has several grids. Choose one, as in ds[name]."
        )
    return parts[0]


def _wkt(found: Positions) -> str | None:
    return None if found.projection is None else str(found.projection.crs.to_wkt())


def _is_found_again(labels: xr.Dataset, found: Positions) -> bool:
    hints = layout.hints_for(str(found.y_name), str(found.x_name), found.geographic, None, _wkt(found))
    try:
        return find_positions(labels, hints).matches(found)
    except XinterpError:
        return False


def _with_degrees(labels: xr.Dataset, found: Positions) -> tuple[xr.Dataset, Positions]:
    """For a grid whose positions took more than its coordinates to work out."""
    found = found.unprojected()
    units = ("degrees_north", "degrees_east") if found.geographic else ("1", "1")
    axes = zip(("node_y", "node_x"), found.paired(), units, strict=True)
    labels = labels.assign_coords({name: (axis.dims, axis.data, {"units": unit}) for name, axis, unit in axes})
    return labels, Positions("node_y", "node_x", *found.paired(), found.geographic)
