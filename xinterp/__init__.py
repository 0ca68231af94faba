"""Move geophysical data between grids, stations and compact maps.

Importing this registers ``.pinterp`` on xarray objects.
"""

from xinterp import examples
from xinterp.accessor import Pinterp
from xinterp.engine.threads import set_options
from xinterp.errors import XinterpError, XinterpWarning
from xinterp.grids.regular import grid
from xinterp.grids.sites import points
from xinterp.integrals.quadrature import gauss_legendre, integrate, integrate2d
from xinterp.io.ionex import open_ionex
from xinterp.io.itu import open_itu_map
from xinterp.io.stations import open_stations
from xinterp.regridder import Regridder, open_regridder

__version__ = "0.1.0"

__all__ = [
    "Pinterp",
    "Regridder",
    "XinterpError",
    "XinterpWarning",
    "examples",
    "gauss_legendre",
    "grid",
    "integrate",
    "integrate2d",
    "open_ionex",
    "open_itu_map",
    "open_regridder",
    "open_stations",
    "points",
    "set_options",
]
