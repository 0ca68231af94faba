"""Each node's share in the variance."""

from collections.abc import Hashable
from typing import Literal, TypeAlias

import numpy as np
import xarray as xr

from xinterp.arrays import Floats
from xinterp.cf.grid import read_grid
from xinterp.eof.original import Original
from xinterp.eof.series import SeriesAxis
from xinterp.eof.surface import MapAxes
from xinterp.errors import XinterpError
from xinterp.grids.grid import Need
from xinterp.resample.cells.areas import cell_area

NodeWeights: TypeAlias = Literal["area"] | xr.DataArray | None

COSINE, EQUAL, STORED = "cosine", "equal", "stored"
"""How a stored form tells its weights."""


def node_weights(original: Original, weights: NodeWeights) -> tuple[Floats, str]:
    """Along the map's dimensions; and how they are told."""
    sizes = {dim: original.variable.sizes[dim] for dim in original.map_dims}
    if weights is None:
        return np.ones(tuple(sizes.values())), EQUAL
    if isinstance(weights, str) and weights == "area":
        return _areas(original)
    if not isinstance(weights, xr.DataArray) or any(sizes.get(dim) != size for dim, size in weights.sizes.items()):
        raise XinterpError(f"weights={weights!r:.40} does not fit. Pass 'area', None, or a DataArray along {sizes}.")
    for name in (original.positions.y_name, original.positions.x_name, *sizes):
        if name in weights.coords and name in original.labels.coords:
            _require_same(name, weights[name].variable, original.labels.variables[name])
    values = np.nan_to_num(weights.variable.set_dims(sizes).to_numpy().astype(np.float64), posinf=-1)
    if values.min() < 0 or values.max() == 0:
        raise XinterpError("The weights are negative, infinite or all zero. Pass each node's share of the variance.")
    return values, STORED


def _require_same(name: Hashable, theirs: xr.Variable, own: xr.Variable) -> None:
    is_same = theirs.equals(own)
    if not is_same and theirs.sizes == own.sizes and {theirs.dtype.kind, own.dtype.kind} <= set("iuf"):
        is_same = np.allclose(theirs.transpose(*own.dims), own, rtol=1e-6, equal_nan=True)
    if not is_same:
        raise XinterpError(f"The weights have another {name!r} than the data. Give them the same coordinates.")


def _areas(original: Original) -> tuple[Floats, str]:
    grid = read_grid(original.source, original.hints)
    if original.is_rectilinear and all(each is None for each in grid.bounds) and _is_even(original.axes):
        return cosine_weights(original.axes), COSINE
    if grid.outline and grid.outline.has_equal_areas:
        # Equal by definition, which the polygons that stand for them are only nearly.
        return node_weights(original, None)
    if not grid.can_give(Need.CELLS):
        raise XinterpError(
            f"The source is {grid.kind}, and so has no areas. Pass weights=None, or weights of your own."
        )
    areas = cell_area(original.source, original.hints).transpose(*original.map_dims).to_numpy()
    if not areas.sum() > 0:
        raise XinterpError("The source's cells have no area. Pass weights=None, or weights of your own.")
    # On latitude by longitude the scale is that of the cosine, so that eigenvalues do not jump with the axes' rounding.
    total = cosine_weights(original.axes).sum() if original.is_rectilinear else np.count_nonzero(areas)
    return areas * (total / areas.sum()), STORED


def _is_even(axes: MapAxes) -> bool:
    """Then the cosine of latitude is in proportion to every cell's area, but for the half cells at a pole."""
    gaps = (np.diff(axis.nodes) for axis in (axes.x, axes.y))
    return all(np.allclose(each, each[:1], rtol=1e-4, atol=0) for each in gaps)


def cosine_weights(axes: MapAxes) -> Floats:
    """(y, x): the cosine of latitude, times the spacings."""
    grid = axes.grid
    shrinking = np.cos(np.radians(axes.positions[0].astype(np.float64))).clip(0) if grid.positions.geographic else 1
    return np.asarray(shrinking * np.outer(_widths(axes.y, grid.rows.size), _widths(axes.x, grid.columns.size)))


def _widths(axis: SeriesAxis, size: int) -> Floats:
    """Each node's spacing, relative to the mean. A repeated or padded node has none."""
    widths, spacing = np.zeros(size), np.abs(np.gradient(axis.nodes)) if axis.nodes.size > 1 else np.ones(1)
    widths[axis.stored] = spacing / spacing.mean()
    return widths


def roots_of(weights: Floats) -> Floats:
    """Flat. A node of no weight at all, as at a pole, would be beyond the reach of every mode."""
    return np.asarray(np.sqrt(np.maximum(weights, 1e-10 * weights.max())).ravel())
