"""Small published data sets that need no download."""

from importlib.resources import files

import numpy as np
import xarray as xr

from xinterp.arrays import Floats
from xinterp.cf.conventions import LAT_ATTRS, LON_ATTRS

__all__ = ["fof2", "stations"]


def fof2() -> xr.DataArray:
    """The world map of foF2 that Bossy and Rawer decompose: March, 12 UT, moderate solar activity.

    It is rebuilt from the 15 modes in their tables 1 and 2. It is a worked example and no forecast:
    against a current CCIR model its longitudes look offset.

    Returns
    -------
    xarray.DataArray
        Megahertz, on 60 latitudes by 24 longitudes.

    Examples
    --------
    >>> print(fof2().max().values.round(1))
    14.8
    """
    thousandths, hundredths = _table("fof2_u.txt"), _table("fof2_v.txt")
    return xr.DataArray(
        hundredths @ thousandths.T / 1e5,
        coords={
            "lat": ("lat", np.linspace(-88.5, 88.5, 60), LAT_ATTRS),
            "lon": ("lon", np.linspace(0, 345, 24), LON_ATTRS),
        },
        name="foF2",
        attrs={
            "long_name": "F2-layer critical frequency",
            "units": "MHz",
            "references": "L. Bossy and K. Rawer, Discussion of a new method for mapping ionospheric "
            "characteristics, tables 1 and 2",
        },
    )


def stations() -> xr.DataArray:
    """Ten stations in the Philippine Sea, from a worked example of great-circle inverse distance weighting.

    Returns
    -------
    xarray.DataArray
        ``value``, which has no units, along ``station``.

    Examples
    --------
    >>> stations().sizes["station"]
    10
    """
    lon, lat, values = _table("stations.txt").T
    coords = {"lat": ("station", lat, LAT_ATTRS), "lon": ("station", lon, LON_ATTRS)}
    return xr.DataArray(values, coords, "station", "value")


def _table(name: str) -> Floats:
    return np.loadtxt(files(__name__).joinpath(name).read_text().splitlines())
