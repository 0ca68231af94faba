import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from tests.support import forbid_computing, globe, smooth
from xinterp import XinterpError, open_maps


def day(number, scale=1):
    return (scale * globe(10, smooth)).expand_dims(time=[pd.Timestamp(2000, 1, number)]).to_dataset(name="z")


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize(("name", "write"), [("a.dat", "to_netcdf"), ("a.zarr", "to_zarr")])
def test_maps_open_lazily_with_dates(tmp_path, name, write):
    getattr(day(1), write)(tmp_path / name)
    with forbid_computing():
        opened = open_maps(tmp_path / name)
    with opened:
        assert opened.z.chunks
        xr.testing.assert_equal(opened, day(1))


def test_a_pattern_joins_files_that_are_each_packed_their_own_way(tmp_path):
    for number, scale in ((2, 1), (1, 100)):
        maps = day(number, scale)
        maps.z.attrs["valid_range"] = np.int16([-30000, 30000])
        packing = {"dtype": "i2", "scale_factor": scale / 5000, "_FillValue": -32768}
        maps.to_netcdf(tmp_path / f"{3 - number}.nc", encoding={"z": packing})
    sampled = open_maps(tmp_path / "*.nc").z.pinterp.sample(5, 10)
    assert_allclose(sampled, smooth(5, 10) * np.array([100, 1]), rtol=1e-3)


def test_files_on_different_grids_are_not_joined(tmp_path):
    day(1).to_netcdf(tmp_path / "a.nc")
    day(2).isel(lat=slice(1, None)).to_netcdf(tmp_path / "b.nc")
    with pytest.raises(XinterpError, match="'a.nc', 'b.nc' are not one series"):
        open_maps(tmp_path / "*.nc")


def test_a_group_has_its_parents_coordinates(tmp_path):
    xr.DataTree.from_dict({"/": day(1).drop_vars("z"), "/inner": day(1)}).to_netcdf(tmp_path / "a.nc")
    with open_maps(tmp_path / "a.nc", group="inner") as opened:
        xr.testing.assert_equal(opened, day(1))
    with pytest.raises(XinterpError, match="no group 'outer'.*'/inner'"):
        open_maps(tmp_path / "a.nc", group="outer")


def test_text_formats_open_too(shared):
    assert open_maps(shared / "itu/p839/h0.txt").h0.chunks
    assert open_maps(shared / "ionex/jplg3190.15i").tec.sizes["time"] == 13
