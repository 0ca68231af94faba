"""Choose between the two kinds of decomposition."""

from collections.abc import Hashable

import xarray as xr

from xinterp.cf.detect import Hints
from xinterp.eof.layout import Original
from xinterp.eof.maps import decompose_maps
from xinterp.eof.options import Criterion, Truncation
from xinterp.eof.space_time import NodeWeights, decompose_in_time
from xinterp.errors import XinterpError, warn


def decompose(
    obj: xr.DataArray | xr.Dataset,
    hints: Hints,
    criterion: Criterion,
    truncation: Truncation,
    dim: Hashable | None,
    weights: NodeWeights,
) -> xr.Dataset:
    original = Original(obj, hints, "eof")
    if dim is None:
        if weights is not None and not (isinstance(weights, str) and weights == "area"):
            raise XinterpError("weights= is for the space-time EOF: a single map's nodes count equally. Pass dim= too.")
        return _checked(decompose_maps(original, criterion, truncation), criterion)
    if truncation != Truncation():
        raise XinterpError(
            f"lon_harmonics= and lat_tolerance= cut a single map's series, and dim={dim!r} makes none. Leave them out."
        )
    return _checked(decompose_in_time(original, dim, criterion, weights), criterion)


def _checked(stored: xr.Dataset, criterion: Criterion) -> xr.Dataset:
    for name, limit in (("sigma", criterion.sigma), ("max_error", criterion.max_error)):
        if limit is not None and (reached := float(stored[name].max())) > limit:
            warn(f"{name}={limit:g} is not met: rounding leaves {reached:.6g}. Ask for less, or use float64 data.")
    return stored
