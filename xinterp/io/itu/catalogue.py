"""ITU-R's digital maps, by file name and shape: their layout, and the method that goes with them."""

import re
from typing import NamedTuple


class Layout(NamedTuple):
    shape: tuple[int, int]
    lat: tuple[float, float]
    lon: tuple[float, float]


class KnownMap(NamedTuple):
    pattern: str
    layout: Layout
    recommendation: str
    long_name: str
    units: str | None = None
    method: str = "bilinear"


_SOUTHWARD_1_5 = Layout((121, 241), (90, -90), (0, 360))
_SOUTHWARD_1_125 = Layout((161, 321), (90, -90), (0, 360))
_SOUTHWARD_0_75 = Layout((241, 481), (90, -90), (0, 360))
_SOUTHWARD_0_25 = Layout((721, 1441), (90, -90), (-180, 180))
_NORTHWARD_0_75 = Layout((241, 481), (-90, 90), (-180, 180))
_NORTHWARD_0_25 = Layout((721, 1441), (-90, 90), (-180, 180))
_NORTHWARD_0_125 = Layout((1441, 2881), (-90, 90), (-180, 180))
_CELLS_0_5 = Layout((360, 720), (89.75, -89.75), (-179.75, 179.75))
_PADDED_0_5 = Layout((363, 723), (90.5, -90.5), (-0.5, 360.5))
_PADDED_0_25 = Layout((722, 1442), (-90.125, 90.125), (-180.125, 180.125))
_PADDED_TWELFTH = Layout((2164, 4324), (90.125, -90.125), (-180.125, 180.125))

_STATISTIC = r"_(\d+|mean|std)"

# Patterns match the whole name, in lower case, without its extension or a version prefix such as "v4_".
_KNOWN = (
    KnownMap("dn50", _SOUTHWARD_1_5, "P.452, P.1812", "refractivity lapse rate", "N-units/km"),
    KnownMap("n050", _SOUTHWARD_1_5, "P.452, P.1812", "sea-level surface refractivity", "N-units"),
    KnownMap(r"nwet_annual_\d+", _NORTHWARD_0_75, "P.453", "wet term of surface refractivity", "N-units"),
    KnownMap("esanwet", _SOUTHWARD_1_5, "P.453", "wet term of surface refractivity", "N-units"),
    KnownMap(r"dn(65m)?_\d+d\d+_v1", _SOUTHWARD_0_75, "P.453", "refractivity gradient", "N-units/km"),
    KnownMap("logk", _SOUTHWARD_0_25, "P.530", "logarithm of the geoclimatic factor"),
    KnownMap("dn75", _SOUTHWARD_0_25, "P.530", "refractivity change over the lowest 75 m"),
    KnownMap(r"rho_\d+(_v\d)?", _SOUTHWARD_1_125, "P.836", "surface water vapour density", "g m-3"),
    KnownMap(r"v_\d+(_v\d)?", _SOUTHWARD_1_125, "P.836", "total columnar water vapour", "kg m-2"),
    KnownMap(r"vsch_\d+(_v\d)?", _SOUTHWARD_1_125, "P.836", "water vapour scale height", "km"),
    KnownMap("topo_0dot5", _PADDED_0_5, "P.836, P.1511", "topographic height", "km", "bicubic"),
    KnownMap(r"esarain_(pr6|mt|beta)(_v\d)?", _SOUTHWARD_1_125, "P.837, P.2001", "rain model parameter"),
    KnownMap("r001", _NORTHWARD_0_125, "P.837", "rain rate exceeded for 0.01% of the year", "mm h-1"),
    KnownMap(r"mt_month\d\d", _PADDED_0_25, "P.837", "monthly mean total rainfall", "mm"),
    KnownMap("h0|esa0height", _SOUTHWARD_1_5, "P.839", "mean height of the 0 degC isotherm", "km"),
    KnownMap(r"(lred|esawred)_\d+(_v\d)?", _SOUTHWARD_1_125, "P.840", "reduced cloud liquid water", "kg m-2"),
    KnownMap(f"l{_STATISTIC}", _NORTHWARD_0_25, "P.840", "integrated cloud liquid water", "kg m-2"),
    KnownMap(r"t_(annual|month\d\d)", _NORTHWARD_0_75, "P.1510", "mean surface temperature", "K"),
    KnownMap("topo", _PADDED_TWELFTH, "P.1511", "topographic height", "m", "bicubic"),
    KnownMap(r"dn_(median|su[pb]slope)|dndz_01", _SOUTHWARD_1_5, "P.2001", "refractivity gradient statistic"),
    KnownMap(r"foes[\d.]+", _SOUTHWARD_1_5, "P.2001", "sporadic-E critical frequency", "MHz"),
    KnownMap("surfwv_50_fixed", _SOUTHWARD_1_5, "P.2001", "surface water vapour density", "g m-3"),
    KnownMap("tropoclim", _CELLS_0_5, "P.2001", "troposcatter climate zone", None, "nearest"),
    KnownMap(f"p{_STATISTIC}", _NORTHWARD_0_25, "P.2145", "surface pressure", "hPa"),
    KnownMap(f"t{_STATISTIC}", _NORTHWARD_0_25, "P.2145", "surface temperature", "K"),
    KnownMap(f"rho{_STATISTIC}", _NORTHWARD_0_25, "P.2145", "surface water vapour density", "g m-3"),
    KnownMap(f"v{_STATISTIC}", _NORTHWARD_0_25, "P.2145", "integrated water vapour", "kg m-2"),
    KnownMap(r"(l|p|t|rho|v)_[a-z0-9_.]+", _NORTHWARD_0_25, "P.840, P.2145", "surface climate statistic"),
    KnownMap("z_ground", _NORTHWARD_0_25, "P.2145", "surface height", "km"),
)


def maps_named(stem: str) -> list[KnownMap]:
    """The maps that ITU publishes under this name; their shapes tell them apart."""
    name = stem.lower()
    spellings = name, re.sub(r"^v\d+_", "", name)
    return [known for known in _KNOWN if any(re.fullmatch(known.pattern, each) for each in spellings)]
