"""Make a CRS from the single parameters of a grid mapping.

pyproj's own reading takes an absent parameter for zero, a cone's second parallel among them, and says nothing.
"""

import contextlib
import math
from collections.abc import Mapping
from typing import Any

from xinterp.cf.crs import appendix
from xinterp.cf.crs.appendix import FROM_POLE, KINDS, LATITUDE, LONGITUDE, PARALLEL, POLAR, PRIME_MERIDIAN, SCALE
from xinterp.errors import suggestion

Attributes = Mapping[str, Any]

_NO_NAMES = ("", "unknown", "undefined", "unnamed", "none")
# netCDF-Java wrote the Earth's radius in kilometres.
_RADIUS_IN_KM = 6300, 6400


def crs_of_parameters(attrs: Attributes, metres: tuple[float, float]) -> Any:
    """`metres` are in one unit of x and of y, in which CF gives the false origin. Raises ValueError or CRSError."""
    import pyproj

    name = str(attrs.get(appendix.NAME, "")).strip().lower()
    if name not in KINDS:
        raise ValueError(f"CF has no {appendix.NAME} {name!r}.{suggestion(name, KINDS)}".rstrip("."))
    terms = _projection(name, attrs)
    for (key, term), unit in zip(appendix.FALSE_ORIGIN.items(), metres, strict=True):
        if name not in (appendix.PLAIN, appendix.ROTATED):
            terms[term] = (_number(attrs, key) or 0) * unit
    figure = _figure(attrs)
    datum = None if "towgs84" in attrs else _named_datum(attrs, figure)
    terms |= figure or _named_figure(attrs, datum)
    if meridian := _prime_meridian(attrs):
        terms["pm"] = meridian
    if shift := _numbers(attrs, "towgs84"):
        terms["towgs84"] = ",".join(map(repr, (shift + [0.0] * 7)[: max(7, len(shift))]))
    crs = pyproj.CRS(" ".join(f"+{key}={value}" for key, value in terms.items()))
    if datum is None or "base_crs" not in (described := crs.to_json_dict()):
        return crs
    return pyproj.CRS.from_json_dict(described | {"base_crs": datum.to_json_dict()})


def _projection(name: str, attrs: Attributes) -> dict[str, Any]:
    kind, parallels = KINDS[name], _numbers(attrs, PARALLEL) + _numbers(attrs, "standard_parallel_2")
    given = {key: _number(attrs, key) for key in kind.parameters if key != PARALLEL}
    given[PARALLEL] = parallels[0] if parallels else None
    terms: dict[str, Any] = {"proj": kind.proj}
    if len(parallels) > 2:
        raise ValueError(f"{PARALLEL} has {len(parallels)} values, and may have two")
    if kind.proj in ("aea", "lcc"):
        terms |= _cone(kind.proj, given, parallels, attrs)
    elif kind.proj == "geos":
        terms["sweep"] = _sweep(attrs)
    elif name == POLAR:
        _settle_pole(given, attrs)
    if absent := [key for key in kind.required if given[key] is None]:
        raise ValueError(f"{name} needs {' and '.join(absent)}")
    if given[PARALLEL] is not None and kind.optional.get(PARALLEL):
        # Writers fill in the one of the two that they do not mean with a value that changes nothing.
        given[PARALLEL if abs(parallels[0]) == (90 if name == POLAR else 0) else SCALE] = None
    terms |= {term: given[key] for key, term in kind.parameters.items() if given[key] is not None}
    if name == appendix.ROTATED:
        terms |= {"o_proj": "longlat", "o_lon_p": terms.get("o_lon_p", 0), "lon_0": terms["lon_0"] + 180}
    if kind.proj == "geos" and terms.pop("lat_0", 0):
        raise ValueError(f"a geostationary satellite is over the equator, so {LATITUDE} must be 0")
    if kind.proj == "omerc":
        # CF has no such angle. With PROJ's default, north is up at the origin.
        skew = _number(attrs, "rectified_grid_angle")
        terms["gamma"] = terms["alpha"] if skew is None else skew
    return terms


def _cone(proj: str, given: dict[str, float | None], parallels: list[float], attrs: Attributes) -> dict[str, float]:
    """With one parallel, the cone touches the Earth there. Lambert's then needs only one of it and the origin."""
    if proj == "lcc" and len(parallels) < 2:
        scale = _number(attrs, SCALE)
        if not parallels and scale is not None:
            given[PARALLEL] = given[LATITUDE]
        if given[LATITUDE] is None:
            given[LATITUDE] = given[PARALLEL]
        if given[LATITUDE] == given[PARALLEL]:
            return {"k_0": 1.0 if scale is None else scale}
    return {"lat_2": parallels[-1]} if parallels else {}


def _settle_pole(given: dict[str, float | None], attrs: Attributes) -> None:
    parallel, pole = given[PARALLEL], given[LATITUDE]
    if pole is None or pole == parallel:
        pole = given[LATITUDE] = None if parallel is None else math.copysign(90, parallel)
    if pole is not None and abs(pole) != 90:
        raise ValueError(f"{LATITUDE} is {pole:g}, and must be 90 or -90")
    if pole is not None and parallel is not None:
        given[PARALLEL] = math.copysign(parallel, pole)
    new, old = given[LONGITUDE], _number(attrs, FROM_POLE)
    if new is not None and old is not None and abs(math.remainder(new - old, 360)) > 1e-4:
        raise ValueError(f"{LONGITUDE} is {new:g} and {FROM_POLE} is {old:g}, though they mean the same")


def _sweep(attrs: Attributes) -> str:
    sweep, fixed = (str(attrs.get(f"{key}_angle_axis", "")).strip().lower() for key in ("sweep", "fixed"))
    axis = sweep or {"x": "y", "y": "x"}.get(fixed, "")
    if axis not in ("x", "y") or axis == fixed:
        raise ValueError("it needs 'x' or 'y' as sweep_angle_axis, or the other one as fixed_angle_axis")
    return axis


def states_the_earth(attrs: Attributes) -> bool:
    spellings = (name for key in appendix.FIGURE for name in (key, *appendix.SPELLINGS.get(key, ())))
    return any(key in attrs for key in (*spellings, *appendix.DATUM_NAMES, *appendix.WKT))


def _figure(attrs: Attributes) -> dict[str, Any]:
    radius, major, minor, inverse = (_number(attrs, key) for key in appendix.FIGURE)
    radius, major, minor = (
        each * 1000 if each and _RADIUS_IN_KM[0] < each < _RADIUS_IN_KM[1] else each for each in (radius, major, minor)
    )
    if inverse and inverse <= 1:
        raise ValueError(f"inverse_flattening is {inverse:g}, and the Earth's is near 298")
    if major and (inverse or minor):
        return {"a": major, "rf": inverse} if inverse else {"a": major, "b": minor}
    if not (radius or major) and (minor or inverse):
        raise ValueError("an ellipsoid needs semi_major_axis")
    return {"R": radius or major} if radius or major else {}


def _name(attrs: Attributes, key: str) -> str:
    name = str(attrs.get(key, "")).strip()
    return "" if name.lower() in _NO_NAMES else name


def _from_name(kind: str, name: str) -> Any:
    import pyproj

    # CF writes underscores where PROJ's database has spaces.
    return getattr(pyproj.crs, kind).from_name(name.replace("_", " "))


def _named_datum(attrs: Attributes, figure: Attributes) -> Any:
    """As a geographic CRS. PROJ matches names loosely, so one counts only if it has the figure that is stated."""
    import pyproj

    makers: dict[str, Any] = {
        "horizontal_datum_name": lambda name: pyproj.crs.GeographicCRS(datum=_from_name("Datum", name)),
        "geographic_crs_name": pyproj.CRS,
    }
    for key, make in makers.items():
        with contextlib.suppress(pyproj.exceptions.CRSError):
            if (name := _name(attrs, key)) and (crs := make(name)).is_geographic and _has_figure(crs, figure):
                return pyproj.CRS(crs.to_wkt()).to_2d()
    return None


def _has_figure(crs: Any, figure: Attributes) -> bool:
    if not figure:
        return True
    major = figure.get("a") or figure["R"]
    minor = major * (1 - 1 / figure["rf"]) if "rf" in figure else figure.get("b", major)
    return math.dist((major, minor), (crs.ellipsoid.semi_major_metre, crs.ellipsoid.semi_minor_metre)) < 1


def _named_figure(attrs: Attributes, datum: Any) -> dict[str, Any]:
    name = _name(attrs, "reference_ellipsoid_name")
    if datum is not None or not name:
        return {"datum": "WGS84"}
    ellipsoid = _from_name("Ellipsoid", name)
    return {"a": ellipsoid.semi_major_metre, "b": ellipsoid.semi_minor_metre}


def _prime_meridian(attrs: Attributes) -> float:
    stated, name = _number(attrs, PRIME_MERIDIAN), _name(attrs, "prime_meridian_name")
    if stated is not None or not name:
        return stated or 0.0
    meridian = _from_name("PrimeMeridian", name)
    return math.degrees(meridian.longitude * meridian.unit_conversion_factor)


def _number(attrs: Attributes, key: str) -> float | None:
    values = _numbers(attrs, key)
    if len(values) > 1:
        raise ValueError(f"{key} has {len(values)} values, and may have one")
    return values[0] if values else None


def _numbers(attrs: Attributes, key: str) -> list[float]:
    """Under any of its spellings, and also where they were written as text."""
    value: Any = next((attrs[name] for name in (key, *appendix.SPELLINGS.get(key, ())) if name in attrs), [])
    parts = value.replace(",", " ").split() if isinstance(value, str) else value if isinstance(value, list) else [value]
    with contextlib.suppress(TypeError, ValueError):
        if all(map(math.isfinite, numbers := [float(each) for each in parts])):
            return numbers
    raise ValueError(f"{key} is {value!r}, which is no number")
