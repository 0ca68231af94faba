"""Small projected maps, placed by PROJ alone."""

import numpy as np
import pyproj
import xarray as xr

from tests.support import smooth


def places(proj, y, x):
    """By the bare formulas of a PROJ string, with no CRS in between."""
    lon, lat = pyproj.Transformer.from_pipeline(proj).transform(*np.meshgrid(x, y), direction="INVERSE")
    return lat, lon


def with_mapping(values, y, x, attrs, units="m"):
    coords = {"y": ("y", y, {"units": units}), "x": ("x", x, {"units": units}), "crs": ((), 0, attrs)}
    return xr.DataArray(values, coords, ("y", "x"), "z", {"grid_mapping": "crs"})


def utm_map(zone=32):
    """With no CRS."""
    y, x = np.arange(5.6e6, 5.5e6, -1e4), np.arange(4.5e5, 5.6e5, 1e4)
    return xr.DataArray(
        smooth(*places(f"+proj=utm +zone={zone} +ellps=WGS84", y, x)), {"y": y, "x": x}, ("y", "x"), "z"
    )
