"""HEALPix grids as CF and CDO state them: by a grid mapping, often with no positions."""

from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr

from xinterp.cf.conventions import GEOGRAPHIC, text_attribute
from xinterp.cf.finder import position_names
from xinterp.cf.layouts.meshes import Variables, variables_in, variables_of
from xinterp.errors import XinterpError, warn
from xinterp.grids.cells.healpix import MOST_NSIDE, ORDERS, Pixels, nside_of
from xinterp.grids.positions import Labelled

INDEX_NAME = "healpix_index"


def is_healpix(mapping: xr.Variable | None) -> bool:
    return mapping is not None and text_attribute(mapping.attrs, "grid_mapping_name") == "healpix"


def mapping_of(nside: int, order: str) -> xr.Variable:
    """In CF's words, which cover only powers of two, and in CDO's."""
    level = {} if nside & nside - 1 else {"refinement_level": np.int32(nside.bit_length() - 1)}
    attrs = {"indexing_scheme": order, **level, "healpix_nside": np.int32(nside), "healpix_order": order}
    return xr.Variable((), np.int32(0), {"grid_mapping_name": "healpix", **attrs})


def stated_pixels(variables: Variables, sizes: Mapping[Hashable, int]) -> tuple[Hashable, Pixels] | None:
    """With the one of these dimensions that they lie along."""
    attrs = next((each.attrs for each in variables.values() if is_healpix(each)), {})
    order = text_attribute(attrs, "indexing_scheme") or text_attribute(attrs, "healpix_order")
    stated = 2 ** np.int64(attrs["refinement_level"]) if "refinement_level" in attrs else attrs.get("healpix_nside", 0)
    nside = int(np.ravel(stated)[0])
    if (order := "nested" if order == "nest" else order) not in ORDERS or not 0 < nside <= MOST_NSIDE:
        return None
    numbered = [
        each
        for name, each in variables.items()
        if each.attrs.get("standard_name") == INDEX_NAME or name in ("cell", "cell_ids")
    ]
    for each in numbered:
        if each.ndim == 1 and each.dims[0] in sizes and each.size and each.dtype.kind in "iu":
            numbers = each.to_numpy()
            if numbers.min() >= 0 and numbers.max() < 12 * nside**2:
                return each.dims[0], Pixels(nside, order, numbers)
    dims = [dim for dim, size in sizes.items() if size == 12 * nside**2]
    return (dims[-1], Pixels(nside, order, np.arange(12 * nside**2))) if dims else None


def with_pixel_centres(obj: Labelled) -> Labelled:
    variables = variables_of(obj)
    has_mapping = any(map(is_healpix, variables.values()))
    fields = [each for each in variables_in(obj).values() if each.ndim]
    named = ((each.attrs.get("grid_mapping") or each.encoding.get("grid_mapping"), each) for each in fields)
    lost = next(((name, each) for name, each in named if isinstance(name, str) and name not in variables), None)
    if not (lost or has_mapping) or position_names(obj):
        return obj
    # The last dimension in use is the likeliest, if a month or a level has the same length.
    sizes = {
        dim: obj.sizes[dim] for dim in sorted(obj.sizes, key=lambda dim: any(dim == each.dims[-1] for each in fields))
    }
    if lost and not has_mapping and (nside := nside_of(lost[1].shape[-1])) and not nside & nside - 1:
        if nside > 1:
            raise XinterpError(
                f"The data have lost their grid mapping {lost[0]!r}. Their {lost[1].shape[-1]:,} cells may be "
                f"HEALPix's, in either order: if so, pass grid=xinterp.healpix({nside}, order). Or open the file with "
                "decode_coords='all'."
            )
        warn(f"The data have lost their grid mapping {lost[0]!r}. Their 12 cells are taken as HEALPix's.")
        obj, sizes = obj.assign_coords({lost[0]: mapping_of(1, ORDERS[0])}), {lost[1].dims[-1]: 12}
    if (stated := stated_pixels(variables_of(obj), sizes)) is None:
        if mapping := next((each.attrs for each in variables.values() if is_healpix(each)), None):
            raise XinterpError(
                f"The HEALPix mapping {mapping} does not fit the sizes {sizes}. It needs nested or ring order, and "
                "either 12 x nside x nside cells or their numbers in a coordinate `cell`. If the data were coarsened, "
                "pass grid=xinterp.healpix(nside)."
            )
        return obj
    centres = zip(GEOGRAPHIC, stated[1].centres(), strict=True)
    return obj.assign_coords({name: (stated[0], values, attrs) for (name, attrs), values in centres})
