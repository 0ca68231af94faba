"""Sampled values as the columns of a table."""

import math
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xinterp.arrays import Array


def _blocks(values: xr.Dataset, site: str) -> list[dict[Hashable, int]]:
    """Variables on different kinds of level have rows of their own, since one's levels mean nothing to the other."""
    own = list(dict.fromkeys(frozenset({site, *each.dims}) for each in values.data_vars.values()))
    sizes: dict[Hashable, int] = {site: values.sizes[site], **values.sizes}
    widest = [dims for dims in own if not any(dims < other for other in own)]
    return [{dim: size for dim, size in sizes.items() if dim in dims} for dims in widest]


def row_count(values: xr.Dataset, site: str) -> int:
    return sum(math.prod(sizes.values()) for sizes in _blocks(values, site))


def long_table(own: dict[str, Array], values: xr.Dataset, site: str) -> dict[str, Array]:
    """A row for each site, time and level. `own` are the sites' columns. A cell that does not apply is masked."""
    blocks = _blocks(values, site)
    counts = [math.prod(sizes.values()) for sizes in blocks]

    def flat(variable: xr.Variable) -> Array:
        absent = [not set(variable.dims) <= set(sizes) for sizes in blocks]
        parts = [
            np.zeros(count, variable.dtype) if is_absent else np.ravel(variable.set_dims(sizes).to_numpy())
            for sizes, count, is_absent in zip(blocks, counts, absent, strict=True)
        ]
        cells = np.concatenate(parts)
        return np.ma.MaskedArray(cells, np.repeat(absent, counts)) if any(absent) else cells

    sites = flat(xr.Variable(site, np.arange(values.sizes[site])))
    order = np.argsort(sites, kind="stable") if len(blocks) > 1 else slice(None)
    table = {name: column[sites[order]] for name, column in own.items()}
    for name in [*(dim for dim in values.sizes if dim != site), *values.data_vars]:
        heading = str(name)
        while heading in table:
            heading += "_map"
        table[heading] = flat(values[name].variable.to_base_variable())[order]
    return table
