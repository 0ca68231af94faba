"""The attributes, of a variable or of a file, that describe where its values lay or how they were stored."""

import functools
import re
from collections.abc import Hashable, Mapping
from typing import Any

# By who writes them. Each word is a pattern for a whole name, in any letter case.
_DESCRIPTIONS = {
    "CF": "grid_mapping coordinates cell_measures actual_range featureType cf_role geometry quantization(_.*)?",
    "UGRID and SGRID": "mesh grid location_index_set",
    "ACDD and its forerunners": (
        "geospatial_(lat|lon|[xy])_.* geospatial_bounds(_crs)? cdm_data_type (north|south|east|west)(ern)?most_.* "
        "(north|south|east|west)_?bounding_?coordinate ((spatial|grid|horizontal)_?)?resolution "
        "(lat|lon|latitude|longitude)_?(resolution|step|min|max) number_of_(lines|columns) "
        "sw_point_(latitude|longitude) data_m(in|ax)(imum)?"
    ),
    "CMIP and CORDEX": "grid_label nominal_resolution associated_files CORDEX_domain",
    "CDI and ICON": "CDI_grid_.* grid_?type number_of_grid_(in_reference|used) uuidOfHGrid (ICON_)?grid_file_uri",
    "cfgrib": (
        "GRIB_(N[xyij]?|[JKM]|pl|Nside|numberOf(Points|Values)|grid.*|orderingConvention|.*In(Degrees|Metres)) "
        "GRIB_([ij]Scans.*|jPointsAreConsecutive|alternativeRowScanning|missingValue|bitsPerValue|packingType)"
    ),
    "WRF and WPS": (
        "D[XY] (WEST-EAST|SOUTH-NORTH)_.* (MOAD_)?CEN_L(AT|ON) TRUELAT[12] STAND_LON POLE_L(AT|ON) MAP_PROJ(_CHAR)? "
        "(GRID|PARENT)_ID [IJ]_PARENT_(START|END) PARENT_GRID_RATIO corner_l(at|on)s sr_[xy] MemoryOrder"
    ),
    "MPAS": "on_a_sphere sphere_radius is_periodic [xy]_period mesh_(spec|id)",
    "NASA": "grid_mapping_name gridspec_file additional_vars GridHeader DimensionNames pixel_size_on_horizontal",
    "GDAL and other readers of rasters": (
        "crs(_wkt)? spatial_ref esri_pe_string proj4(_?string|text|_params)? proj_params pyproj_srs "
        "(map_)?projection epsg(_code)? (geo_?)?transform res is_tiled AREA_OR_POINT STATISTICS_.*"
    ),
    "netCDF's own libraries": (
        "_?chunk_?sizes? _Storage _DeflateLevel _Shuffle _Quantize.* _Netcdf4.* _Coordinate(Axes|Systems) "
        "_ARRAY_DIMENSIONS (number_of|least)_significant_digits?"
    ),
}
_PATTERN = "|".join(word for words in _DESCRIPTIONS.values() for word in words.split())
_MESH_CONVENTIONS = r"[,/ ]*\b[US]GRID(-[\d.]+)?"


@functools.lru_cache(4096)
def _describes_grid(key: str) -> bool:
    return bool(re.fullmatch(_PATTERN, key, re.IGNORECASE))


def without_old_grid(attrs: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
    kept = {key: value for key, value in attrs.items() if not _describes_grid(str(key))}
    # Without a mesh, this is a word about the site.
    if "mesh" in attrs or "grid" in attrs:
        kept.pop("location", None)
    # WRF's staggering in height stays true.
    if str(kept.get("stagger", "")).strip() not in ("", "Z"):
        del kept["stagger"]
    if isinstance(followed := kept.get("Conventions"), str) and re.search(_MESH_CONVENTIONS, followed):
        kept["Conventions"] = re.sub(_MESH_CONVENTIONS, "", followed).strip(",/ ")
        if not kept["Conventions"]:
            del kept["Conventions"]
    return kept
