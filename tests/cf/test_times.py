"""Times that are masked, missing or impossible."""

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from tests.support import globe

STAMPS = ["2020-02-28T12", "2020-02-28T18"]


def model(calendar):
    times = xr.date_range("2020-02-28", periods=4, calendar=calendar, use_cftime=calendar != "standard")
    return (globe(30, np.ones((6, 12)), name="z") * xr.DataArray(np.arange(4.0), {"time": times})).rename("z")


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
@pytest.mark.parametrize(
    "times",
    [
        pd.to_datetime([STAMPS[0], None]),
        [STAMPS[0], None],
        [STAMPS[0], np.nan],
        [STAMPS[0], ""],
        np.ma.array(np.array(STAMPS, "M8[s]"), mask=[False, True]),
    ],
    ids=["NaT", "None", "NaN", "empty", "masked"],
)
def test_a_point_without_a_time_is_missing_and_can_be_saved(tmp_path, calendar, times):
    model(calendar).pinterp.sample([1, 2], [3, 4], time=times).to_netcdf(tmp_path / "out.nc")
    assert_allclose(xr.load_dataset(tmp_path / "out.nc").z, [0.5, np.nan])


@pytest.mark.filterwarnings("ignore::xinterp.XinterpWarning")
@pytest.mark.parametrize(
    ("calendar", "times"),
    [
        ("noleap", pd.to_datetime([STAMPS[0], "2020-02-29T00"])),
        ("noleap", [STAMPS[0], "2020-02-29"]),
        ("standard", [cftime.Datetime360Day(2020, 2, 28, 12), cftime.Datetime360Day(2020, 2, 30)]),
    ],
)
def test_a_day_that_the_calendar_lacks_is_missing(tmp_path, calendar, times):
    model(calendar).pinterp.sample([1, 2], [3, 4], time=times).to_netcdf(tmp_path / "out.nc")
    assert_allclose(xr.load_dataset(tmp_path / "out.nc").z, [0.5, np.nan])


def test_local_times_are_not_taken_as_utc_in_silence():
    times = xr.DataArray(pd.to_datetime(STAMPS), dims="point", attrs={"time_zone": "local"})
    with pytest.warns(UserWarning, match="taken as UTC"):
        model("standard").pinterp.sample(1, 3, time=times)
