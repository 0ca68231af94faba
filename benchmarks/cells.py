"""Weights between cells of any shape, against CDO; and applying them, against scipy."""

import functools

import numpy as np
import xarray as xr
from numpy.testing import assert_allclose

import xinterp
from benchmarks.harness import Contest, memory_floor
from benchmarks.meshes import tilted_quadrilaterals, triangles
from benchmarks.processes import CDO_OPERATORS, by_cdo, clear_outputs, scratch

QUARTER_DEGREE = functools.partial(xinterp.grid, 0.25)
PAIRS = {
    "cells-curvilinear": (tilted_quadrilaterals, QUARTER_DEGREE, "conservative"),
    "cells-mesh": (triangles, QUARTER_DEGREE, "conservative"),
    "cells-both": (tilted_quadrilaterals, triangles, "conservative"),
    "curvilinear": (tilted_quadrilaterals, QUARTER_DEGREE, "bilinear"),
}


def agree(ours, method):
    misfits = abs(ours.z.values - xr.load_dataset(scratch("theirs")).z.values)
    # CDO's bilinear works in degrees, which bends its cells near the poles.
    assert misfits.max() < 1e-6 if method == "conservative" else np.quantile(misfits, 0.99) < 1e-4


def weights_and_one_map(row):
    """Our call from an open Dataset, and CDO's whole process."""
    make_source, make_target, method = PAIRS[row]
    source, target = make_source(), make_target()
    source.to_netcdf(scratch("cells"))
    return Contest(
        f"CDO {CDO_OPERATORS[method]}",
        by_cdo(method, scratch("cells"), target),
        lambda: source.pinterp.regrid(target, method),
        lambda ours, _: agree(ours, method),
        memory_floor([source.lat_bnds.values, source.lon_bnds.values], 4 * 720 * 1440),
        before=clear_outputs,
    )


def sparse_apply():
    from scipy.sparse import csr_array

    source = tilted_quadrilaterals()
    regridder = xinterp.Regridder(source, QUARTER_DEGREE(), "conservative")
    regridder.to_netcdf(scratch("weights"), format="scrip")
    links = xr.load_dataset(scratch("weights"))
    matrix = csr_array((links.remap_matrix.values[:, 0], (links.dst_address.values - 1, links.src_address.values - 1)))
    maps = xr.DataArray(np.arange(100, dtype=np.float32), dims="time") + source.z
    flat = maps.values.reshape(100, -1)
    return Contest(
        "scipy CSR product",
        lambda: (matrix @ flat.T).T,
        lambda: regridder(maps),
        lambda ours, theirs: assert_allclose(ours.values.reshape(100, -1), theirs, atol=1e-5),
        memory_floor([flat], 4 * 100 * 720 * 1440),
    )


ROWS = {**{row: functools.partial(weights_and_one_map, row) for row in PAIRS}, "sparse-apply": sparse_apply}
