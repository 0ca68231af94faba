"""Find the axes that lie under a CRS, or on a bare plane."""

from collections.abc import Hashable

from xinterp.cf import conventions
from xinterp.cf.conventions import LATITUDE, LONGITUDE, PLANE_X, PLANE_Y, text_attribute
from xinterp.cf.crs import grid_mappings, in_units_of, is_plain_mapping, read_mapping
from xinterp.cf.finder import Finder, SeveralGrids
from xinterp.errors import XinterpError, listed
from xinterp.grids.positions import Positions
from xinterp.grids.projection import Projection


def by_grid_mapping(finder: Finder) -> Positions | None:
    """The axes under the grid mapping, or None if there is no sign of a projection."""
    mappings = {name: each for name, each in grid_mappings(finder.obj).items() if not is_plain_mapping(each)}
    kinds = {text_attribute(each.attrs, "standard_name") for each in finder.variables.values()}
    if len(mappings) > 1:
        raise SeveralGrids(
            f"The {finder.subject} has more than one grid mapping: {listed(mappings)}. Drop all but one."
        )
    name, mapping = next(iter(mappings.items()), (None, None))
    if mapping is None:
        if name is None and kinds.isdisjoint(conventions.ROTATED_NAMES):
            return None
        raise XinterpError(
            f"The {finder.subject} is on a projected or rotated grid, but has lost its grid mapping"
            f"{'' if name is None else f' {name!r}'}, as a DataArray does when it is taken from its Dataset. "
            "Use the Dataset, or open the file with decode_coords='all', or pass the CRS: .pinterp(crs=...)."
        )
    y, x = _axes(finder, None, None, "rotated" in str(mapping.attrs.get("grid_mapping_name")))
    projection = read_mapping(name, mapping, finder.variables[x])
    return finder.pair(y, x, geographic=projection is None, projection=projection)


def under_projection(finder: Finder, y: Hashable | None, x: Hashable | None, projection: Projection) -> Positions:
    y, x = _axes(finder, y, x, projection.is_rotated)
    return finder.pair(y, x, geographic=False, projection=in_units_of(projection, finder.variables[x]))


def _axes(finder: Finder, y: Hashable | None, x: Hashable | None, rotated: bool) -> tuple[Hashable, Hashable]:
    if rotated and y is None and finder.find(PLANE_Y, None) is None:
        # Rotated axes are often just called lat and lon, but only metadata marks the true ones.
        lat, lon = finder.require(LATITUDE, None), finder.require(LONGITUDE, None)
        if finder.variables[lat].ndim == 1 and (finder.rank(lat, LATITUDE) or [False])[-1]:
            return lat, lon
    return finder.require(PLANE_Y, y), finder.require(PLANE_X, x)


def on_plane(finder: Finder, y: Hashable, x: Hashable, *, said_degrees: bool) -> Positions:
    """Axes with no projection, which are degrees only if the user or a plain grid mapping says so."""
    return finder.pair(y, x, geographic=said_degrees or any(map(is_plain_mapping, grid_mappings(finder.obj).values())))
