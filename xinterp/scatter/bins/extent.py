"""The grid that a bare step stands for: whole cells that hold every point."""

import math
from typing import Any

import numpy as np

from xinterp.arrays import Array, Floats
from xinterp.cf.targets.regular import Steps
from xinterp.errors import XinterpError, is_number
from xinterp.grids.axes.axis import CIRCLE, POLE
from xinterp.grids.checks import impossible_positions
from xinterp.grids.extent import Bounds, box_round
from xinterp.grids.positions import Positions
from xinterp.grids.search.holders import SINGLE_DECIMALS


def cells_round(points: Positions, step: Any) -> Bounds:
    """Lazy positions are read a block at a time."""
    y, x = points.paired()
    if points.is_lazy:
        import dask
        import dask.array

        blocks = (each.to_delayed().ravel() for each in dask.array.broadcast_arrays(y.data, x.data))
        work = dask.delayed(_outermost, pure=True)
        outer = np.concatenate(dask.compute(*(work(*each, points.geographic) for each in zip(*blocks, strict=True))), 1)
    else:
        outer = _outermost(y.to_numpy(), x.to_numpy(), points.geographic)
    if outer.size == 0:
        raise XinterpError(f"None of the source's {points.size} points has a position. Check its coordinates.")
    west, south, east, north = box_round(outer[0], outer[1], points.geographic)
    down, across = step if isinstance(step, Steps) else (step, step)
    if not all(is_number(each) and each > 0 for each in (down, across)):
        return west, south, east, north
    height, width = _whole(north - south, down), _whole(east - west, across)
    if not points.geographic:
        return west, south, west + width, south + height
    south = max(min(south, POLE - height), -POLE)
    return west, south, west + min(width, CIRCLE), min(south + height, POLE)


def as_written(positions: Array) -> Floats:
    """In double precision. A float32 that stands for 40.1 is below it, and would fall south of that edge."""
    wide = np.ascontiguousarray(positions, np.float64)
    if positions.dtype.kind == "f" and positions.dtype.itemsize == 4:
        decimal = wide.round(SINGLE_DECIMALS)
        np.copyto(wide, decimal, where=decimal.astype(np.float32) == positions)
    return wide


def _whole(length: float, step: float) -> float:
    return step * max(1, math.ceil(min(length / step, 1e18) * (1 - 1e-14)))


def _outermost(y: Array, x: Array, geographic: bool) -> Floats:
    """(2, few): positions that have the same box round them as these."""
    placed = ~np.isnan(y + x)
    if (impossible := impossible_positions(y, x, geographic)) is not None:
        placed &= ~impossible
    y, x = as_written(y[placed]), as_written(x[placed])
    if y.size == 0:
        return np.empty((2, 0))
    # The ends of each degree of longitude show the widest gap.
    degree = (np.floor(x) + 2 * CIRCLE).astype(np.intp) if geographic else np.zeros(x.size, np.intp)
    ends = np.full((2, degree.max() + 1), [[np.inf], [-np.inf]])
    np.minimum.at(ends[0], degree, x)
    np.maximum.at(ends[1], degree, x)
    across = ends[np.isfinite(ends)]
    return np.stack([np.resize([y.min(), y.max()], across.size), across])
