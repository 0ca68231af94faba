"""Choose between the two kinds of decomposition."""

from collections.abc import Hashable, Sequence

import xarray as xr

from xinterp.cf.detect import Hints
from xinterp.eof.in_time.decompose import decompose_in_time
from xinterp.eof.in_time.weights import NodeWeights
from xinterp.eof.maps import decompose_maps
from xinterp.eof.options import GAPS, Criterion, Gaps, Truncation
from xinterp.eof.original import Original, require_axes
from xinterp.errors import XinterpError, check_choice, warn

# Refused before any work. Other clashes are rarer, and are found as the result is labelled.
_RESERVED = ("mode", "rank", "mean", "sigma")


def decompose(
    obj: xr.DataArray | xr.Dataset,
    hints: Hints,
    criterion: Criterion,
    truncation: Truncation,
    dim: Hashable | Sequence[Hashable] | None,
    weights: NodeWeights,
    gaps: Gaps,
) -> xr.Dataset:
    check_choice("gaps", gaps, GAPS)
    if dim is None:
        require_axes(obj, hints, "Or pass dim= for the EOF in time, which takes any grid")
    original = Original(obj, hints, "eof", any_grid=dim is not None)
    original.require_free(_RESERVED)
    if dim is None:
        if gaps == "fill":
            raise XinterpError("gaps='fill' estimates a map's gaps from the other maps. Pass dim= too.")
        if weights is not None and not (isinstance(weights, str) and weights == "area"):
            raise XinterpError("weights= is for the space-time EOF: a single map's nodes count equally. Pass dim= too.")
        return _checked(decompose_maps(original, criterion, truncation), criterion)
    if truncation != Truncation():
        raise XinterpError(
            f"lon_harmonics= and lat_tolerance= cut a single map's series, and dim={dim!r} makes none. Leave them out."
        )
    return _checked(decompose_in_time(original, dim, criterion, weights, gaps), criterion)


def _checked(stored: xr.Dataset, criterion: Criterion) -> xr.Dataset:
    for name, limit in (("sigma", criterion.sigma), ("max_error", criterion.max_error)):
        if limit is not None and (reached := float(stored[name].max())) > limit:
            warn(f"{name}={limit:g} is not met: rounding leaves {reached:.6g}. Ask for less, or use float64 data.")
    return stored
