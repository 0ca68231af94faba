"""`bin` for a DataArray or a Dataset."""

import math
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np
import xarray as xr

from xinterp.cf.attributes import KEEPS, Keeps
from xinterp.cf.detect import Hints
from xinterp.cf.fields import Field, fields_of
from xinterp.cf.grid import as_stations
from xinterp.cf.labels import relabel
from xinterp.cf.metadata.cell_methods import AREA
from xinterp.cf.split import Parts
from xinterp.cf.targets.choose import Wanted, choose_target
from xinterp.cf.targets.target import Target, read_target
from xinterp.cf.values.bearings import full_turn
from xinterp.cf.values.meaning import Meaning
from xinterp.cf.values.packing import VALID_RANGE
from xinterp.cf.values.wrappers import HELD_AS, QUANTITY
from xinterp.engine.apply import in_source_order
from xinterp.errors import XinterpError, check_choice, warn
from xinterp.grids.grid import Need
from xinterp.grids.positions import Labelled, Positions
from xinterp.machine.memory import require_loadable
from xinterp.machine.threads import thread_count
from xinterp.methods import Statistic
from xinterp.scatter.apply import StationOptions
from xinterp.scatter.bins.extent import cells_round
from xinterp.scatter.bins.statistics import Binner
from xinterp.scatter.interpolate import without_labels

_CF_NAMES = {"min": "minimum", "max": "maximum", "std": "standard_deviation"}
_OF_VALUES = (*VALID_RANGE, "actual_range", "flag_values", "flag_masks", "flag_meanings")


@dataclass(frozen=True)
class Options(StationOptions):
    statistic: Statistic = "mean"

    def __post_init__(self) -> None:
        check_choice("statistic", self.statistic, get_args(Statistic))


def bin_points(obj: Labelled, hints: Hints, wanted: Wanted, statistic: Statistic) -> Labelled:
    Options(statistic)
    parts = Parts(obj, hints)
    first, main = parts.pieces[0][0], as_stations(parts.pieces[0][2])
    chosen = choose_target(wanted, first, main, lambda: cells_round(as_stations(parts.main), wanted))

    def on_one_grid(part: Labelled, _: Hints, found: Positions) -> Labelled:
        source = as_stations(found)
        part = without_labels(part, source)
        target = _with_cells(read_target(chosen, source, part))
        cells, own = target.grid.positions, found.projection
        # In the cells' own CRS, a point on an edge stays on it.
        is_direct = own is not None and cells.are_axes and cells.projection and own.same_crs(cells.projection)
        points = found if is_direct else source
        holders = target.grid.holders(own if is_direct else None)
        binner = Binner(holders, cells.size, statistic, points.geographic, len(points.dims))

        def transform(field: Field, _: Positions) -> xr.Variable:
            values, used = _prepared(field, binner)
            made = in_source_order(_binned(used, values, points, cells), values, source, cells)
            return _labelled(made if used is binner else _circular_spread(made), field, statistic)

        labelled = target.with_bounds() if isinstance(part, xr.Dataset) else target
        return relabel(
            _unitless(part, source) if statistic == "count" else part, source, labelled, transform, are_wide=True
        )

    return parts.each(on_one_grid)


def _with_cells(target: Target) -> Target:
    if target.are_sites or not target.grid.can_give(Need.CELLS):
        raise XinterpError(
            "bin needs a target with cells, and points have none. For values at points, use idw or krige."
        )
    if not target.grid.positions.are_axes and not target.has_only_cells and target.sample is not None:
        target.check_cells()
    return target


def _prepared(field: Field, binner: Binner) -> tuple[xr.Variable, Binner]:
    """The values to bin, and what bins them."""
    statistic, values = binner.statistic, field.values()
    if field.meaning is Meaning.BEARING and statistic in ("mean", "std"):
        return field.blendable(values), binner if statistic == "mean" else replace(binner, statistic="mean")
    if values.dtype.kind == "c" and statistic not in ("mean", "sum", "count"):
        raise XinterpError(f"{field.label} is complex, and so has no {statistic}. Bin its parts, or its abs().")
    if field.meaning is Meaning.BEARING and statistic != "count":
        warn(
            f"{field.label} is a bearing, and its {statistic} is that of plain numbers. Only the mean and the std go "
            "round north."
        )
    elif statistic not in ("count", "min", "max") and field.meaning is Meaning.CLASS:
        field.check_measured(f"the {statistic}", "Bin a mask of each class, such as (data == 3)")
    return values, binner


def _binned(binner: Binner, variable: xr.Variable, points: Positions, cells: Positions) -> Any:
    ordered, shape = require_loadable(variable).transpose(..., *points.dims), tuple(cells.sizes.values())
    y, x = (each.to_base_variable().set_dims(points.dims) for each in (points.y, points.x))
    if variable.chunks is None and not points.is_lazy:
        values = binner.whole(ordered.to_numpy(), y.to_numpy(), x.to_numpy(), thread_count())
        return values.reshape(*values.shape[:-1], *shape)
    from xinterp.scatter.bins.streaming import binned_lazily

    return binned_lazily(binner, ordered.data, y.data, x.data, shape)


def _circular_spread(mean: xr.Variable) -> xr.Variable:
    """The circular standard deviation, from the mean of unit vectors."""
    length: Any = abs(mean).clip(1e-30, 1)
    spread = np.sqrt(abs(2 * np.log(length))) * (full_turn(mean) / math.tau)
    return xr.Variable(mean.dims, spread.data, mean.attrs)


def _labelled(made: xr.Variable, field: Field, statistic: str) -> xr.Variable:
    attrs = made.attrs
    if statistic == "count":
        made.attrs = {
            "long_name": f"number of valid values of {attrs.get('long_name', field.name or 'the data')}",
            "units": "1",
        }
        return made
    if statistic in ("sum", "std"):
        attrs = {key: value for key, value in attrs.items() if key not in _OF_VALUES}
    earlier = attrs["cell_methods"] if isinstance(attrs.get("cell_methods"), str) else ""
    made.attrs = attrs | {"cell_methods": f"{earlier} {AREA}: {_CF_NAMES.get(statistic, statistic)}".strip()}
    if statistic == "sum":
        made.attrs[KEEPS] = Keeps.TOTALS
    return made


def _unitless(obj: Labelled, source: Positions) -> Labelled:
    """Out of pint's quantities, so that a count is not put back into them."""
    fields = fields_of(obj, source).values()
    held = {each.name: each.stored for each in fields if each.stored.encoding.get(HELD_AS) == QUANTITY}
    if isinstance(obj, xr.Dataset):
        return obj.assign(held)
    return xr.DataArray(held[obj.name], obj.coords, name=obj.name) if held else obj
