"""One map of any kind of grid, reduced to what can be drawn."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Floats, Indices
from xinterp.cf.detect import Hints, find_positions
from xinterp.cf.fields import Field, only_field
from xinterp.cf.grid import as_stations, grid_at
from xinterp.cf.targets.regular import checked_bounds
from xinterp.cf.values.bearings import only_bearings
from xinterp.cf.values.meaning import Meaning
from xinterp.errors import XinterpError, listed
from xinterp.grids.axes.axis import CIRCLE, POLE
from xinterp.grids.extent import Bounds, box_round
from xinterp.grids.grid import Grid
from xinterp.grids.positions import Positions
from xinterp.plot.figures import with_units
from xinterp.plot.pixels import PIXELS, edges_of, is_network, nodes_under
from xinterp.plot.views import View, around, is_polar, padded

# More than a picture has pixels for.
_MOST_NODES = 2000
_MOST_OUTLINED = 3000
# A map is cropped if its values take less than this of its width or height.
_LEAST_SHARE_FILLED = 0.7


@dataclass(frozen=True)
class Framing:
    """What the user asks of the view. None leaves it to the data."""

    bounds: Any = None
    polar: bool | None = None
    dots: bool | None = None
    edges: bool | None = None
    cartopy: Any = None

    def checked(self, on_earth: bool) -> "Framing":
        return (
            replace(self, bounds=checked_bounds(self.bounds, is_angular=on_earth)) if self.bounds is not None else self
        )

    def view(self, box: Bounds, on_earth: bool) -> View:
        """For a box in degrees, or on a bare plane."""
        box = self.bounds or box
        if not on_earth:
            if self.polar or self.cartopy:
                raise XinterpError("The data lie on a plane, and have no place on a map of the Earth. Pass crs=.")
            return View(box, on_earth=False, is_angular=False)
        if self.cartopy:
            return View.of_cartopy(self.cartopy, box)
        return View.polar(box) if (is_polar(box) if self.polar is None else self.polar) else View(box)


@dataclass(frozen=True)
class Sheet:
    """Values (y, x) on rising axes, or a value for each pair of positions, in the coordinates of a view."""

    field: Field
    view: View
    y: Floats
    x: Floats
    values: Array
    attrs: Mapping[Any, Any]
    are_pixels: bool = False
    edges: Floats | None = None
    """(point, 2): the outlines of its cells."""

    @property
    def name(self) -> Hashable:
        return self.field.name

    @property
    def is_grid(self) -> bool:
        return self.values.ndim == 2

    def placed_on(self, other: "Sheet") -> "Sheet":
        """Those of these points that lie on another sheet, in its coordinates."""
        if self.view.on_earth != other.view.on_earth:
            raise XinterpError("The stations and over= must both be on the Earth, or both on a plane. Check them.")
        y, x = other.view.place(*self.view.inverse(self.y, self.x))
        shown = other.view.holds(y, x)
        return replace(self, view=other.view, y=y[shown], x=x[shown], values=self.values[shown])


def axis_labels(found: Positions) -> tuple[str, str]:
    if found.geographic:
        return "Latitude (°N)", "Longitude (°E)"
    return with_units(found.y_name, found.y.attrs), with_units(found.x_name, found.x.attrs)


def map_sheet(obj: xr.DataArray | xr.Dataset, hints: Hints, user: str, framing: Framing | None = None) -> Sheet:
    framing = (framing or Framing()).checked((found := find_positions(obj, hints)).on_earth)
    if framing.dots or (framing.dots is None and found.are_tracks):
        return station_sheet(obj, hints, user, framing)
    try:
        grid = grid_at(obj, hints, found)
    except XinterpError:
        if framing.dots is False or len(found.dims) > 1:
            raise
        return station_sheet(obj, hints, user, framing)
    if grid.axes:
        return _on_axes(grid, *_one_map(obj, grid.positions, user), framing)
    if framing.dots is None and is_network(grid):
        return station_sheet(obj, hints, user, framing)
    return _of_cells(grid, *_one_map(obj, grid.positions, user), framing)


def station_sheet(obj: xr.DataArray | xr.Dataset, hints: Hints, user: str, framing: Framing | None = None) -> Sheet:
    found = as_stations(find_positions(obj, hints))
    field, variable = _one_map(obj, found, user)
    y, x, values = (each.to_numpy().astype(np.float64).ravel() for each in (*found.paired(), variable))
    if found.geographic:
        y = np.where((np.abs(y) <= POLE) & (np.abs(x) <= 2 * CIRCLE), y, np.nan)
    if math.isnan((box := box_round(y, x, found.geographic))[0]):
        raise XinterpError(f"None of the {y.size} stations has a position, so {user} has nothing to draw.")
    view = (framing or Framing()).view(padded(box, 0.04, found.geographic), found.geographic)
    return Sheet(field, view, *view.place(y, x), values, variable.attrs)


def _one_map(obj: xr.DataArray | xr.Dataset, found: Positions, user: str) -> tuple[Field, xr.Variable]:
    field = only_field(obj, found, user)
    variable = field.values()
    if variable.dtype.kind not in "biuf":
        raise XinterpError(f"{user} draws real numbers, and the data are {variable.dtype}. Convert them first.")
    if field.meaning is Meaning.BEARING:
        variable = only_bearings(variable, field.label)
    others = [dim for dim in variable.dims if dim not in found.dims]
    require_single({dim: variable.sizes[dim] for dim in others}, user)
    return field, variable.squeeze(others).transpose(*found.dims)


def require_single(sizes: Mapping[Hashable, int], user: str) -> None:
    if stacked := [dim for dim, size in sizes.items() if size != 1]:
        raise XinterpError(
            f"{user} draws one map, and these are stacked along {listed(stacked)}. "
            f"Choose one, as in .isel({stacked[0]}=0)."
        )


def cell_edges(nodes: Floats, others: Floats) -> Floats:
    """A lone node's cell is as wide as those along the other axis."""
    halves = np.diff(nodes if nodes.size > 1 else others if others.size > 1 else [0, 1]) / 2
    return np.concatenate([nodes[:1] - halves[0], (nodes[:-1] + nodes[1:]) / 2, nodes[-1:] + halves[-1]])


def _on_axes(grid: Grid, field: Field, variable: xr.Variable, framing: Framing) -> Sheet:
    found = grid.positions
    whole = _window(grid, field, variable, None)
    box = _round_values(whole)
    if framing.bounds:
        box = whole.view.box_of(framing.bounds) if found.projection else framing.bounds
    own = whole if box == whole.view.box else _window(grid, field, variable, box)
    if found.projection and not (framing.polar or framing.cartopy):
        return own
    view = framing.view(own.view.in_degrees if found.on_earth else own.view.box, found.on_earth)
    if view.is_plain or not view.on_earth:
        return own
    own = whole if view.is_disc or view.is_borrowed else own
    y, x = view.lattice(PIXELS)
    down, across = own.view.place(*view.inverse(*np.meshgrid(y, x, indexing="ij")))
    rows, columns = np.searchsorted(cell_edges(own.y, own.x), down), np.searchsorted(cell_edges(own.x, own.y), across)
    values = np.pad(own.values, 1, constant_values=np.nan)[rows, columns]
    return replace(own, view=view, y=y, x=x, values=values, are_pixels=True)


def _window(grid: Grid, field: Field, variable: xr.Variable, box: Bounds | None) -> Sheet:
    """The nodes in a box of the grid's own coordinates, or all; no more of them than can be seen."""
    is_angular, (y_axis, x_axis) = grid.positions.is_angular, grid.axes
    rows, columns = y_axis.distinct(POLE if is_angular else math.inf), x_axis.distinct()
    y, x = y_axis.nodes[rows], x_axis.nodes[columns]
    if box and is_angular:
        middle = (box[0] + box[2]) / 2
        x = around(x, middle) if x_axis.closed else x + CIRCLE * round((middle - (x[0] + x[-1]) / 2) / CIRCLE)
    down, across = _within(y, box and box[1::2]), _within(x, box and box[::2])
    y, x = y[down], x[across]
    values = variable[y_axis.stored[rows[down]], x_axis.stored[columns[across]]].to_numpy().astype(np.float64)
    (south, north), (west, east) = cell_edges(y, x)[[0, -1]], cell_edges(x, y)[[0, -1]]
    if box and (west >= box[2] or south >= box[3] or east <= box[0] or north <= box[1]):
        values = np.full_like(values, np.nan)
    limit = POLE if is_angular else math.inf
    view = View.native(grid.positions, box or (west, max(south, -limit), east, min(north, limit)))
    return Sheet(field, view, y, x, values, variable.attrs)


def _within(nodes: Floats, limits: tuple[float, ...] | None) -> Indices:
    order = np.argsort(nodes)
    if limits:
        first, last = np.searchsorted(nodes[order], limits)
        order = order[max(first - 1, 0) : last + 1]
    return order[:: math.ceil(order.size / _MOST_NODES)]


def _round_values(sheet: Sheet) -> Bounds:
    is_valid, (west, south, east, north) = ~np.isnan(sheet.values), sheet.view.box
    if not is_valid.any():
        return sheet.view.box
    (rows,), (columns,) = np.nonzero(is_valid.any(axis=1)), np.nonzero(is_valid.any(axis=0))
    bottom, top = cell_edges(sheet.y, sheet.x)[[rows[0], rows[-1] + 1]]
    edges, is_round = cell_edges(sheet.x, sheet.y), sheet.view.is_angular and east - west > CIRCLE - 0.01
    left, right = edges[[columns[0], columns[-1] + 1]]
    if is_round and (gaps := edges[columns[1:]] - edges[columns[:-1] + 1]).max(initial=0) > CIRCLE - right + left:
        left, right = edges[columns[gaps.argmax() + 1]] - CIRCLE, edges[columns[gaps.argmax()] + 1]
    is_narrow = right - left < _LEAST_SHARE_FILLED * (east - west)
    is_low = top - bottom < _LEAST_SHARE_FILLED * (north - south)
    left, bottom, right, top = padded((left, bottom, right, top), 0.03 if is_narrow else 0.003, sheet.view.is_angular)
    if is_narrow:
        west, east = (left, right) if is_round else (max(west, left), min(east, right))
    return (west, max(south, bottom), east, min(north, top)) if is_low else (west, south, east, north)


def _of_cells(grid: Grid, field: Field, variable: xr.Variable, framing: Framing) -> Sheet:
    found, values = grid.positions, variable.to_numpy().astype(np.float64).ravel()
    is_outlined = found.size <= _MOST_OUTLINED and len(found.dims) != 2 if framing.edges is None else framing.edges
    edges = edges_of(grid) if is_outlined else None
    y, x = (each.ravel() for each in np.broadcast_arrays(*found.loaded_arrays()))
    if edges is not None:
        box = padded(box_round(*edges, found.geographic), 0.01, found.geographic)
    else:
        shown = slice(None) if np.isnan(values).all() or not np.isnan(values).any() else ~np.isnan(values)
        box = padded(box_round(y[shown], x[shown], found.geographic), 0.005 + 0.4 / math.sqrt(y.size), found.geographic)
    view = framing.view(box, found.geographic)
    down, across = view.lattice(PIXELS)
    nodes = nodes_under(grid, *view.inverse(*np.meshgrid(down, across, indexing="ij")))
    copies, originals, _ = grid.halo
    values[originals] = np.where(np.isnan(values[originals]), values[copies], values[originals])
    pixels = np.append(values, np.nan)[nodes]
    return Sheet(field, view, down, across, pixels, variable.attrs, True, edges and view.line(*edges))
