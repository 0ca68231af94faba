"""The class with the largest area in each target cell."""

import math
from dataclasses import replace

import numpy as np
import xarray as xr

from xinterp.cf.values.packing import PACKING, Marks, Packing, numbers_in
from xinterp.grids.grid import Grid
from xinterp.resample.links import Links
from xinterp.resample.methods import conservative
from xinterp.resample.operators.votes import VoteGrid, VoteLinks, Votes
from xinterp.resample.operators.wrappers import Screened
from xinterp.resample.options import Options, Resampling

links = conservative.links


def shortcut(source: Grid, target: Grid, options: Options) -> VoteGrid | None:
    if (means := conservative.shortcut(source, target, options)) is None:
        return None
    has_gaps = not all(np.diff(each.starts).all() for each in means.plan[:2])
    return VoteGrid(1.0, options.threshold, means.plan, has_gaps=has_gaps)


def from_links(made: Links, width: int, options: Options) -> VoteLinks:
    return VoteLinks(1.0, options.threshold, made, width, has_gaps=not np.diff(made.starts).all())


def for_values(operator: Resampling, values: xr.Variable) -> Resampling:
    """Integers keep their type, and so their marks of missing values, which must not be counted as classes."""
    if values.dtype.kind not in "iuf":
        return operator
    if isinstance(operator, Screened):
        return replace(operator, inner=for_values(operator.inner, values))
    assert isinstance(operator, Votes)
    fills = [each for key in ("_FillValue", "missing_value") for each in numbers_in(values.attrs.get(key))]
    is_packed = any(key in values.attrs for key in (*PACKING, "_Unsigned"))
    marks = Marks() if is_packed or (values.dtype.kind == "f" and not fills) else Packing(values).marks
    ends = (-math.inf, math.nextafter(marks.low, -math.inf)), (math.nextafter(marks.high, math.inf), math.inf)
    return replace(operator, missing=(*marks.codes, *ends, *((float(each), float(each)) for each in fills)))
