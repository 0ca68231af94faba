"""Find the axes that lie under a CRS, or on a bare plane."""

import math
from collections.abc import Hashable
from dataclasses import replace

from xinterp.cf import conventions
from xinterp.cf.conventions import LATITUDE, LONGITUDE, PLANE_X, PLANE_Y, Role, text_attribute
from xinterp.cf.crs.agreement import Witnesses
from xinterp.cf.crs.appendix import NAME, PLAIN, ROTATED
from xinterp.cf.crs.holders import Held, held_crs, listed_mappings
from xinterp.cf.crs.parameters import states_the_earth
from xinterp.cf.crs.reading import in_units_of, read_mapping, scale_of
from xinterp.cf.crs.units import metres_in, units_of
from xinterp.cf.crs.writing import scalar_mapping
from xinterp.cf.finder import Finder, SeveralGrids, is_rotated_axis
from xinterp.errors import XinterpError, listed, warn
from xinterp.grids.positions import Positions
from xinterp.grids.projection import Projection

# The radii of NCEP's, WRF's, ECMWF's and the mean sphere, for a mapping that leaves the Earth's figure out.
_USUAL_SPHERES = (6371229.0, 6370000.0, 6367470.0, 6371000.0)


def by_grid_mapping(finder: Finder) -> Positions | None:
    """The axes under the object's CRS. None if there is no sign of a projection, or if the latitudes belie it."""
    held = held_crs(finder.obj)
    projected = [each for each in held if not each.is_plain]
    if len(projected) > 1:
        raise SeveralGrids(
            f"The {finder.subject} has more than one grid mapping: {listed(each.name for each in projected)}. "
            "Drop all but one."
        )
    if not projected:
        if any(is_rotated_axis(*each) for each in finder.variables.items()):
            raise _lost(finder, "")
        return _turned_raster(finder) if held else None
    name, mapping = projected[0][:2]
    if mapping is None:
        raise _lost(finder, f" {name!r}")
    y, x = _listed_axes(finder, projected[0]) or _axes(finder, None, None, _is_angular(projected[0]))
    found = _pair(finder, y, x, read_mapping(name, mapping, finder.variables[y], finder.variables[x]))
    # The long form names other coordinates of the same places.
    others = [name for each in listed_mappings(finder.obj) for names in each.values() for name in names]
    aliases = [*found.aliases, *(name for name in others if name in finder.variables and name not in (y, x))]
    return _confirmed(finder, replace(found, aliases=tuple(dict.fromkeys(aliases))), projected[0])


def _lost(finder: Finder, name: str) -> XinterpError:
    return XinterpError(
        f"The {finder.subject} is on a projected or rotated grid, but has lost its grid mapping{name}, as a DataArray "
        "does when it is taken from its Dataset. "
        "Use the Dataset, or open the file with decode_coords='all', or pass the CRS: .pinterp(crs=...)."
    )


def _is_angular(held: Held) -> bool:
    attrs = {} if held.mapping is None else held.mapping.attrs
    text = str(attrs.get("crs_wkt") or attrs.get("spatial_ref"))
    return text_attribute(attrs, NAME) in (ROTATED, PLAIN) or text.startswith("GEOG") or "ob_tran" in text


def _confirmed(finder: Finder, found: Positions, held: Held) -> Positions | None:
    """`found`, unless the file's own latitudes and longitudes put its nodes elsewhere."""
    assert found.projection is not None
    assert held.mapping is not None
    witnesses = Witnesses.of(finder, found) if found.dims and found.size else None
    if witnesses is None or (offset := witnesses.offset(found.projection)) is None:
        return found
    attrs = {str(key): value for key, value in held.mapping.attrs.items()}
    axes = finder.variables[found.y_name], finder.variables[found.x_name]
    for radius in () if states_the_earth(attrs) else _USUAL_SPHERES:
        on_sphere = read_mapping(held.name, scalar_mapping(attrs | {"earth_radius": radius}), *axes)
        if witnesses.offset(on_sphere) is None:
            return replace(found, projection=replace(on_sphere, middle=found.projection.middle))
    where = f"typically {offset:.3g} km from them" if math.isfinite(offset) else "off the Earth"
    warn(
        f"The {finder.subject}'s grid mapping {held.name!r} disagrees with its {listed(witnesses.names)}: it puts the "
        f"nodes {where}. The latitudes and longitudes are used. If the mapping is right, drop them."
    )
    return None


def under_projection(finder: Finder, y: Hashable | None, x: Hashable | None, projection: Projection) -> Positions:
    y, x = _axes(finder, y, x, projection.is_rotated)
    return _pair(finder, y, x, in_units_of(projection, finder.variables[x]))


def _pair(finder: Finder, y: Hashable, x: Hashable, projection: Projection) -> Positions:
    """With y in the units of x."""
    found = finder.pair(y, x, geographic=False, projection=projection)
    ratio = scale_of(projection, finder.variables[y]) / projection.scale
    return found if ratio == 1 else replace(found, y=found.y.astype(float) * ratio)


def _axes(finder: Finder, y: Hashable | None, x: Hashable | None, rotated: bool) -> tuple[Hashable, Hashable]:
    if rotated and y is None and finder.find(PLANE_Y, None) is None:
        # Rotated axes are often just called lat and lon, but only metadata marks the true ones.
        lat, lon = finder.find(LATITUDE, None), finder.find(LONGITUDE, None)
        is_shifted = any(
            each.mapping is not None and text_attribute(each.mapping.attrs, NAME) == PLAIN and not each.is_plain
            for each in held_crs(finder.obj)
        )
        is_bare = lat is not None and finder.variables[lat].ndim == 1 and (finder.rank(lat, LATITUDE) or [False])[-1]
        if lat is not None and lon is not None and (is_bare or is_shifted):
            return lat, lon
    return _axis(finder, PLANE_Y, y), _axis(finder, PLANE_X, x)


def _axis(finder: Finder, role: Role, given: Hashable | None) -> Hashable:
    if (name := finder.find(role, given)) is not None:
        return name
    marked = [name for name in finder.variables if _is_marked(finder, name, role)]
    return marked[0] if len(marked) == 1 else finder.require(role, None)


def _is_marked(finder: Finder, name: Hashable, role: Role) -> bool:
    """By signs that are too weak without a CRS: a satellite's angles, rioxarray's turned raster, and `axis`."""
    attrs, letter = finder.variables[name].attrs, role.argument
    if name in finder.bounds or finder.rank(name, LATITUDE) or finder.rank(name, LONGITUDE):
        return False
    is_angle = text_attribute(attrs, "standard_name") == f"projection_{letter}_angular_coordinate"
    return is_angle or name == f"{letter}c" or text_attribute(attrs, "axis") == letter


def _listed_axes(finder: Finder, held: Held) -> tuple[Hashable, Hashable] | None:
    """Among those that CF's long form gives to this mapping."""
    names = [name for name in held.coordinates if name in finder.variables]
    if not names:
        return None
    y, x = (
        [name for name in names if finder.rank(name, role) or _is_marked(finder, name, role)]
        for role in (PLANE_Y, PLANE_X)
    )
    if len(y) == len(x) == 1:
        return y[0], x[0]
    if _is_angular(held):
        return None
    raise XinterpError(
        f"The grid mapping {held.name!r} is for {listed(names)}, but nothing says which is y and which is x. "
        "Give them an axis attribute, or pass .pinterp(y=..., x=..., crs=...)."
    )


def _turned_raster(finder: Finder) -> Positions | None:
    """Where rioxarray gives degrees in `yc` and `xc`, and nothing else."""
    has_others = any(finder.rank(name, role) for name in finder.variables for role in conventions.ROLES)
    if has_others or not {"yc", "xc"} <= finder.variables.keys():
        return None
    return on_plane(finder, "yc", "xc", said_degrees=False)


def on_plane(finder: Finder, y: Hashable, x: Hashable, *, said_degrees: bool) -> Positions:
    """Axes with no projection, which are degrees only if the user or a plain CRS says so."""
    geographic = said_degrees or any(each.is_plain for each in held_crs(finder.obj))
    if geographic and metres_in(units := units_of(finder.variables[x])):
        raise XinterpError(
            f"The {finder.subject}'s CRS is latitude and longitude, but its {x!r} is in {units!r}. Pass the axes' own "
            f"CRS, as .pinterp(crs=...), or work in their plane: .pinterp(y={y!r}, x={x!r})."
        )
    return finder.pair(y, x, geographic=geographic)
