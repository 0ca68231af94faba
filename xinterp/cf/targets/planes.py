"""Keep lengths and degrees apart, where a source on a bare plane has no CRS to convert them."""

import numpy as np

from xinterp.cf.crs.units import is_angle, metres_in, units_of
from xinterp.errors import XinterpError, warn
from xinterp.grids.positions import Positions

# With room for a map's padding rows, and for longitudes that run on past a turn.
_MOST_DEGREES = 92, 720


def require_same_units(source: Positions, target: Positions) -> None:
    own, other = units_of(source.x), units_of(target.x)
    lengths, is_angular = metres_in(own), target.is_angular or is_angle(other)
    wanted = metres_in(other)
    if wanted is None and target.projection is not None and not target.is_angular:
        wanted = target.projection.scale * target.projection.metres
        other, is_angular = other or f"{wanted:g} m", False
    if (lengths and (is_angular or not np.isclose(wanted or lengths, lengths, rtol=1e-5))) or (
        is_angle(own) and wanted
    ):
        raise XinterpError(
            f"The source is a plane in {own!r}, but the target's {target.x_name!r} is in {other or 'degrees'!r}. "
            "Give the target in the source's units."
        )
    if not lengths and not is_angle(own) and target.on_earth:
        _judge_by_size(source, target)


def _judge_by_size(source: Positions, target: Positions) -> None:
    """For a source that does not state its units."""
    own = _ranges(source)
    if _could_be_degrees(own) == target.is_angular:
        return
    other = _ranges(target)
    if not target.is_angular and _could_be_degrees(other):
        return
    (south, north), (west, east) = own
    looks, unit = ("cannot be degrees", "degrees") if target.is_angular else ("look like degrees", "lengths")
    message = (
        f"The source's {source.x_name!r} ({west:.7g} to {east:.7g}) and {source.y_name!r} ({south:.7g} to "
        f"{north:.7g}) have no CRS and {looks}, but the target is in {unit}. Say what they are, with "
        ".pinterp(crs=...) or .pinterp(lat=..., lon=...), or give the target in the source's units."
    )
    if any(a[0] > b[1] or b[0] > a[1] for a, b in zip(own, other, strict=True)):
        raise XinterpError(message)
    warn(message)


def _ranges(found: Positions) -> list[tuple[float, float]]:
    known = (values[np.isfinite(values)] for values in (found.y.to_numpy(), found.x.to_numpy()))
    return [(float(values.min()), float(values.max())) if values.size else (0.0, 0.0) for values in known]


def _could_be_degrees(ranges: list[tuple[float, float]]) -> bool:
    return all(max(-low, high) <= most for (low, high), most in zip(ranges, _MOST_DEGREES, strict=True))
