import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xinterp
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


def test_joined_files_keep_their_own_ranges_and_share_rounded_axes(tmp_path):
    for day, dtype in enumerate(["f8", "f4"]):
        one = globe(7.2, lambda lat, lon: lat + 0 * lon, name="z").assign_attrs(valid_range=[-89.0 + 9 * day, 90.0])
        one.assign_coords(lat=one.lat.astype(dtype)).expand_dims(time=[day]).to_netcdf(tmp_path / f"{day}.nc")
    with xinterp.open_maps(tmp_path / "*.nc") as joined:
        np.testing.assert_allclose(joined.z.pinterp.sample(-86.4, 0), [-86.4, np.nan])


def test_files_in_different_units_are_not_joined_in_silence(tmp_path):
    for day, units in enumerate(["K", "degC"]):
        globe(name="t", attrs={"units": units}).expand_dims(time=[day]).to_netcdf(tmp_path / f"{day}.nc")
    with pytest.warns(xinterp.XinterpWarning, match="'K' in 0.nc, and in 'degC' in 1.nc"):
        xinterp.open_maps(tmp_path / "*.nc").close()
