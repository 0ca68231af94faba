"""Coordinate reference systems: whether one is plain latitude and longitude."""

from collections.abc import Hashable

import xarray as xr

from xinterp.errors import XinterpError


def require_geographic(crs: object) -> None:
    """Refuse any `crs=` but one of latitude and longitude in degrees from Greenwich."""
    import pyproj

    try:
        parsed = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        raise XinterpError(
            f"crs={crs!r} is not a coordinate reference system. Pass what pyproj accepts, such as 'EPSG:4326'."
        ) from error
    meridian = parsed.prime_meridian
    if not parsed.is_geographic or parsed.is_derived or (meridian is not None and meridian.longitude):
        raise XinterpError(
            f"The CRS {parsed.name!r} is not plain latitude and longitude, and xinterp handles no other. "
            "Transform the positions with pyproj first."
        )


def grid_mappings(obj: xr.DataArray | xr.Dataset) -> dict[Hashable, str | None]:
    """Each grid mapping that the data name, with its CF kind, or None where the variable is absent."""
    fields = obj.data_vars.variables.values() if isinstance(obj, xr.Dataset) else [obj.variable]
    variables = obj.variables if isinstance(obj, xr.Dataset) else obj.coords.variables
    found: dict[Hashable, str | None] = {}
    for field in fields:
        words = str(field.attrs.get("grid_mapping") or field.encoding.get("grid_mapping") or "").split()
        # CF's long form is "mapping: x y other: lat lon".
        for name in [word[:-1] for word in words if word.endswith(":")] or words:
            found[name] = _kind(variables[name]) if name in variables else None
    return found


def _kind(mapping: xr.Variable) -> str:
    if "grid_mapping_name" in mapping.attrs:
        return str(mapping.attrs["grid_mapping_name"])
    text = str(mapping.attrs.get("crs_wkt") or mapping.attrs.get("spatial_ref") or "")
    return "latitude_longitude" if text.startswith("GEOG") and "DERIVING" not in text else "projected"
