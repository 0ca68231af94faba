"""Make a target of HEALPix's pixels."""

from typing import Literal

import numpy as np
import xarray as xr

from xinterp.cf.conventions import GEOGRAPHIC
from xinterp.cf.layouts.healpix import INDEX_NAME, mapping_of
from xinterp.errors import XinterpError, check_choice, is_count
from xinterp.grids.cells.healpix import MOST_NSIDE, ORDERS, Pixels
from xinterp.machine.memory import require_room


def healpix(nside: int, order: Literal["nested", "ring"] = "nested") -> xr.Dataset:
    """The 12 x `nside` x `nside` equal-area pixels of HEALPix, to use as a target or as `grid=`.

    Parameters
    ----------
    nside
        Pixels along the side of each of the twelve faces. Nested order needs a power of two.
    order
        "nested" or "ring".

    Returns
    -------
    xarray.Dataset
        Along ``cell``: the coordinates ``lat`` and ``lon``, and CF's grid mapping ``crs``.

    Examples
    --------
    >>> dict(healpix(4).sizes)
    {'cell': 192}
    """
    check_choice("order", order, ORDERS)
    if not is_count(nside) or nside > MOST_NSIDE:
        raise XinterpError(
            f"nside={nside!r} is not a count of pixels. Pass a whole number such as 64, which is about 1 degree."
        )
    nside = int(nside)
    if order == "nested" and nside & nside - 1:
        raise XinterpError(
            f"nside={nside} is not a power of two, as nested order needs. Pass {2 ** nside.bit_length()}, or "
            "order='ring'."
        )
    require_room((12 * nside**2,), 100, "HEALPix's positions", "Choose a smaller nside.")
    numbers = np.arange(12 * nside**2)
    centres = zip(GEOGRAPHIC, Pixels(nside, order, numbers).centres(), strict=True)
    coords = {name: ("cell", values, attrs) for (name, attrs), values in centres}
    return xr.Dataset(
        coords={"cell": ("cell", numbers, {"standard_name": INDEX_NAME}), **coords, "crs": mapping_of(nside, order)}
    )
