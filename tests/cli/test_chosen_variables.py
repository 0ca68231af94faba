import numpy as np
import xarray as xr
from numpy.testing import assert_allclose

from tests.grids.cells.samples import ugrid


def test_a_chosen_variable_keeps_its_meshs_faces(run, tmp_path):
    # A large triangle and a thin one, whose common edge is far from midway between their middles.
    mesh = ugrid([0, 0, 1, 0.6], [0, 1, 0, 0.6], np.array([[0, 1, 2], [1, 3, 2]]), [1.0, 5.0], "face")
    mesh.to_netcdf(tmp_path / "mesh.nc")
    flags = "--step 0.1 --bounds 0 0 1 1 --method conservative".split()
    run("regrid", tmp_path / "mesh.nc", "-o", tmp_path / "out.nc", "--var", "z", *flags)
    made = xr.load_dataset(tmp_path / "out.nc").z
    assert_allclose(made.values[(made.lat + made.lon < 0.85).values], 1)
