"""Move geophysical data between grids, stations and compact maps.

Importing this registers ``.pinterp`` on xarray objects.
"""

from xinterp import examples
from xinterp.accessor import Pinterp
from xinterp.cf.targets.healpix import healpix
from xinterp.cf.targets.points import points
from xinterp.cf.targets.regular import grid
from xinterp.errors import XinterpError, XinterpWarning
from xinterp.integrals.quadrature import gauss_legendre, integrate, integrate2d
from xinterp.io.geojson import regions
from xinterp.io.ionex.reader import open_ionex
from xinterp.io.itu.reader import open_itu_map
from xinterp.io.opening import open_maps
from xinterp.io.stations import open_stations
from xinterp.machine.threads import set_options
from xinterp.regridder import Regridder, open_regridder
from xinterp.tree_accessor import TreePinterp as TreePinterp

__version__ = "0.1.0"

__all__ = [
    "Pinterp",
    "Regridder",
    "XinterpError",
    "XinterpWarning",
    "examples",
    "gauss_legendre",
    "grid",
    "healpix",
    "integrate",
    "integrate2d",
    "open_ionex",
    "open_itu_map",
    "open_maps",
    "open_regridder",
    "open_stations",
    "points",
    "regions",
    "set_options",
]
