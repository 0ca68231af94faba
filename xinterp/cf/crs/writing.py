"""State a CRS as a grid mapping, for the readers that know its parameters and those that know only its text."""

import functools
import math
from typing import Any

import numpy as np
import xarray as xr

from xinterp.cf.conventions import Labels
from xinterp.cf.crs import appendix
from xinterp.cf.crs.appendix import FROM_POLE, KINDS, LONGITUDE, PARALLEL, POLAR, SCALE
from xinterp.grids.projection import Projection, horizontal, proj_terms

# Terms of a PROJ string that say nothing of the projection itself.
_OF_THE_EARTH = frozenset(
    {"datum", "ellps", "R", "a", "b", "rf", "f", "pm", "towgs84", "nadgrids", "geoidgrids", "geoid_crs"}
    | {"units", "to_meter", "vunits", "no_defs", "type", "wktext"}
)


def axis_labels_of(projection: Projection) -> Labels:
    """For the axes of a new grid."""
    metres = projection.metres
    units = "degrees" if projection.is_rotated else {1.0: "m", 1e3: "km"}.get(metres, f"{metres!r} m")
    rotated, plane = ("grid_latitude", "grid_longitude"), ("projection_y_coordinate", "projection_x_coordinate")
    names = rotated if projection.is_rotated else plane
    return tuple((axis, {"standard_name": name, "units": units}) for axis, name in zip("yx", names, strict=True))


def scalar_mapping(attrs: dict[Any, Any]) -> xr.Variable:
    return xr.Variable((), np.int32(0), {key: value for key, value in attrs.items() if key != "_FillValue"})


def mapping_of(crs: Any, metres: float, held: xr.Variable | None = None) -> xr.Variable:
    """For axes whose unit is so many `metres`. What else `held` says of the same CRS is kept."""
    others = {} if held is None else {key: value for key, value in held.attrs.items() if key not in appendix.VOCABULARY}
    return scalar_mapping(others | _attributes(crs, metres))


@functools.lru_cache(16)
def _attributes(crs: Any, metres: float) -> dict[str, Any]:
    terms = proj_terms(crs)
    attrs = {"crs_wkt": crs.to_wkt()}
    if parameters := _parameters(_in_cf_terms(terms), metres):
        attrs |= parameters | _earth(crs, terms)
    if attrs.get(appendix.NAME) == appendix.PLAIN and (meridian := attrs[appendix.PRIME_MERIDIAN]):
        # The axes of a new grid are labelled as rotated ones, so that nothing takes them for Greenwich's.
        pole = {"grid_north_pole_latitude": 90.0, "grid_north_pole_longitude": meridian % 360 - 180}
        attrs |= {appendix.NAME: appendix.ROTATED, appendix.PRIME_MERIDIAN: 0.0, **pole}
    if terms and not crs.is_geographic:
        # CDO knows few of CF's mappings, and reads any from this. It converts kilometres itself, and no other unit.
        kept = {key: value for key, value in terms.items() if key not in ("units", "to_meter", "type", "no_defs")}
        kept |= {} if metres in (1, 1000) else {"to_meter": repr(metres)}
        attrs["proj_params"] = " ".join(f"+{key}={value}".removesuffix("=") for key, value in kept.items())
    return attrs


def _in_cf_terms(terms: dict[str, str]) -> dict[str, Any]:
    """With PROJ's special cases spelled out, and without the terms that change nothing."""
    own: dict[str, Any] = {
        "k_0" if key == "k" else key: each for key, each in terms.items() if key not in _OF_THE_EARTH
    }
    if own.get("proj") == "utm":
        origin = {"lon_0": 6 * int(own["zone"]) - 183, "x_0": 5e5, "y_0": 1e7 * ("south" in own)}
        return {"proj": "tmerc", "k_0": 0.9996, **origin}
    if own.get("proj") == "somerc":
        own |= {"proj": "omerc", "alpha": 90, "lonc": own.pop("lon_0", 0)}
    if own.get("proj") == "ob_tran" and own.pop("o_proj", "") in ("longlat", "lonlat", "latlon", "latlong"):
        own["lon_0"] = float(own.get("lon_0", 0)) - 180
    elif own.get("proj") == "ob_tran":
        return {}
    if "gamma" in own and own["gamma"] == own.get("alpha"):
        del own["gamma"]
    if float(own.get("k_0", 0)) == 1:
        del own["k_0"]
    return own


def _parameters(terms: dict[str, Any], metres: float) -> dict[str, Any]:
    """Nothing where CF has no name for the projection, or no parameter for one of its terms."""
    proj = terms.pop("proj", None)
    names = [name for name, kind in KINDS.items() if kind.proj == proj]
    if not names:
        return {}
    name = names[-1] if abs(float(terms.get("lat_0", 0))) != 90 else names[0]
    parameters = KINDS[name].parameters
    unused = PARALLEL if "lat_ts" not in terms and SCALE in parameters else SCALE if "lat_ts" in terms else None
    if proj == "cea" and "k_0" not in terms:
        unused = SCALE
    attrs: dict[str, Any] = {
        key: float(terms.pop(term, term == "k_0")) for key, term in parameters.items() if key != unused
    }
    for key in attrs:
        if "longitude" in key and not -180 <= attrs[key] < 180:
            attrs[key] = (attrs[key] + 180) % 360 - 180
    if "lat_2" in terms:
        attrs[PARALLEL] = tuple(sorted((attrs[PARALLEL], float(terms.pop("lat_2"))), key=abs, reverse=True))
    if proj == "geos":
        attrs["sweep_angle_axis"] = terms.pop("sweep", "y")
    if name == POLAR:
        # CF has renamed it, but most readers know only the old name.
        attrs[FROM_POLE] = attrs[LONGITUDE]
    if name not in (appendix.PLAIN, appendix.ROTATED):
        attrs |= {key: float(terms.pop(term, 0)) / metres for key, term in appendix.FALSE_ORIGIN.items()}
    return {} if terms else {appendix.NAME: name, **attrs}


def _earth(crs: Any, terms: dict[str, str]) -> dict[str, Any]:
    """By numbers only: CF takes names from lists of its own, which are not PROJ's, and the text has them all."""
    ellipsoid, meridian = horizontal(crs).ellipsoid, horizontal(crs).prime_meridian
    # Web Mercator puts the ellipsoid's latitudes into a sphere's formulas.
    radius = terms.get("R") or (terms.get("a") if terms.get("a") == terms.get("b") else None)
    attrs: dict[str, Any] = {"earth_radius": float(radius or ellipsoid.semi_major_metre)}
    if not radius and ellipsoid.inverse_flattening:
        figure = ellipsoid.semi_major_metre, ellipsoid.semi_minor_metre, ellipsoid.inverse_flattening
        attrs = dict(zip(appendix.FIGURE[1:], figure, strict=True))
    attrs[appendix.PRIME_MERIDIAN] = math.degrees(meridian.longitude * meridian.unit_conversion_factor)
    if "towgs84" in terms:
        attrs["towgs84"] = tuple(map(float, terms["towgs84"].split(",")))
    return attrs
