"""Which variables are a vector's two components along their grid's axes, and what they are called once turned."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import xarray as xr

from xinterp.cf.conventions import text_attribute
from xinterp.cf.values.components import is_spread

COMPASS = ("eastward", "northward")

# CF's names of components along x, and those of their eastward kin where CF has one.
_STANDARD_NAMES = {
    "x_wind": "eastward_wind",
    "grid_eastward_wind": "eastward_wind",
    **{
        f"{before}{medium}_x_{what}": f"{before}eastward_{medium}_{what}"
        for before, medium, what in (
            ("", "sea_water", "velocity"),
            ("", "sea_water", "velocity_due_to_tides"),
            ("", "sea_water", "velocity_due_to_parameterized_mesoscale_eddies"),
            ("surface_", "sea_water", "velocity"),
            ("barotropic_", "sea_water", "velocity"),
            ("surface_geostrophic_", "sea_water", "velocity"),
            ("surface_geostrophic_", "sea_water", "velocity_assuming_mean_sea_level_for_geoid"),
            ("", "sea_ice", "velocity"),
            ("", "sea_ice", "displacement"),
            ("", "land_ice", "velocity"),
        )
    },
    **{
        name: name.replace("_x_", "_eastward_")
        for name in (
            "surface_downward_x_stress",
            "downward_x_stress_at_sea_ice_base",
            "upward_x_stress_at_sea_ice_base",
            "sea_surface_wave_stokes_drift_x_velocity",
        )
    },
}
# A transport is summed over a cell's face, and so is no part of a vector.
_NO_VECTORS = re.compile(r"square|length|angle|coordinate|transport| ")
_WRF = {r"U|UU|U_?\d+|U_[PZ]L|U_PHY|U\d*_?MEAN|ua": "eastward_wind", "UOCE": "eastward_sea_water_velocity"}
_ROMS = {
    "u(_sur|_slice)?": "eastward_sea_water_velocity",
    "ubar": "barotropic_eastward_sea_water_velocity",
    "sustr": "surface_downward_eastward_stress",
    "uice": "eastward_sea_ice_velocity",
    "Uwind": "eastward_wind",
    "bustr[cw]*|u(bar)?_stokes": "",
}
# NEMO calls these zonal and meridional, though they lie along its rows and columns.
_NEMO = {"vozocrtx": "vomecrty", "sozocrtx": "somecrty", "sozotaux": "sometauy", "iicevelu": "iicevelv"}
_FLOWS = re.compile(r"velocit|current|wind|stress|drift")
_NOT_ALONG_GRID = re.compile(r"east|north|earth|rotated|transport|spacecraft|satellite|platform|sensor|\bec(ef|i)\b")
_AXIS_SAID = re.compile(r"(?<![^ (-])([xy]|[ij](?=[- ](?:axis|direction|current|component)))(?![^ )-])")
_COMPONENT_NAMES = re.compile(
    r"(|\w*(?:wind|speed|current|velocity)_)([uvUV]|east|north)(\d*m?|wnd|wind|_\w+|vel|rot|as?|os?)"
)
_SWAPS = {"u": "v", "U": "V", "x": "y", "X": "Y", "i": "j", "east": "north", "zonal": "meridional", "zocr": "mecr"}
_AXIS_WORD = r"\b(grid[- _]?(relative[- ])?)?{}\b[- ]?"


class Role(NamedTuple):
    axis: int
    """0 for x, and 1 for y."""
    quantity: str
    """The same for both components."""
    eastward: str
    """The standard name of the eastward component, if there is one."""


def role_of(name: Hashable, variable: xr.Variable) -> Role | None:
    """If its file says that it lies along the grid."""
    attrs = variable.attrs
    if variable.dtype.kind not in "iuf":
        return None
    standard_name = text_attribute(attrs, "standard_name").replace("unknown", "")
    if str(attrs.get("GRIB_uvRelativeToGrid")) == "1":
        role = _in_grib(standard_name, text_attribute(attrs, "long_name"))
    else:
        role = _by_standard_name(standard_name) if standard_name else _in_model(str(name), variable)
    return None if role is None or is_spread(attrs) else role


def _by_standard_name(name: str) -> Role | None:
    found = re.findall(r"(?<![a-z])(?:[xy]|grid_eastward|grid_northward)(?![a-z])", name)
    if len(found) != 1 or _NO_VECTORS.search(name):
        return None
    along_x = re.sub(r"(?<![a-z])y(?![a-z])", "x", name).replace("northward", "eastward")
    return Role(int(along_x != name), _STANDARD_NAMES.get(along_x, along_x), _STANDARD_NAMES.get(along_x, ""))


def _in_grib(standard_name: str, long_name: str) -> Role | None:
    """Its flag is on every message of such a grid, and the names say eastward all the same."""
    found = re.findall(r"\b([uv])\b(?=.*component)|\b(eastward|northward|zonal|meridional)\b", long_name)
    if len(found) == 1:
        word = "".join(found[0])
        eastward = standard_name.replace("northward", "eastward")
        return Role(int(word in ("v", "northward", "meridional")), re.sub(rf"\b{word}\b", "", long_name), eastward)
    if sum(standard_name.count(each) for each in COMPASS) == 1 and not _NO_VECTORS.search(standard_name):
        eastward = standard_name.replace("northward", "eastward")
        return Role(int(eastward != standard_name), eastward, eastward)
    return _by_standard_name(standard_name)


def _in_model(name: str, variable: xr.Variable) -> Role | None:
    attrs, dims = variable.attrs, " ".join(map(str, variable.dims))
    said = f"{text_attribute(attrs, 'long_name')} {text_attribute(attrs, 'description')}"
    if match := re.search(r"grid-([xy]) direction", said):
        return Role(int(match[1] == "y"), said.replace(match[0], ""), "")
    if pair := next((each for each in _NEMO.items() if name in each), None):
        return Role(pair.index(name), pair[0], "")
    names = _WRF if "MemoryOrder" in attrs or "west_east" in dims else _ROMS if "xi_" in dims else {}
    if re.search(r"eastward|northward|earth|rotated", said):
        return None
    along_x = name.translate(str.maketrans("vV", "uU"))
    eastward = next((standard for pattern, standard in names.items() if re.fullmatch(pattern, along_x)), None)
    return _in_words(said) if eastward is None else Role(int(along_x != name), along_x, eastward)


def _in_words(said: str) -> Role | None:
    """Such as "ice velocity (x)" or "ocean current along j-axis"."""
    axes = _AXIS_SAID.findall(said)
    if len(axes) != 1 or not _FLOWS.search(said) or _NOT_ALONG_GRID.search(said):
        return None
    return Role(int(axes[0] in "yj"), _AXIS_SAID.sub("", said), "")


def twins_of(name: Hashable, axis: int) -> list[str]:
    """The names that the other component may have, the likeliest first."""
    text, swaps = str(name), [pair[::-1] if axis else pair for pair in _SWAPS.items()]
    everywhere = text
    for old, new in swaps:
        everywhere = everywhere.replace(old, new) if old not in "ij" else everywhere
    once = [text[: at.start()] + new + text[at.end() :] for old, new in swaps for at in re.finditer(old, text)]
    return [each for each in dict.fromkeys([*once, everywhere]) if each != text]


def paired(roles: Mapping[Hashable, Role]) -> list[tuple[Hashable, Hashable]]:
    pairs: list[tuple[Hashable, Hashable]] = []
    for quantity in dict.fromkeys(role.quantity for role in roles.values()):
        xs, ys = ([name for name in roles if roles[name][:2] == (axis, quantity)] for axis in (0, 1))
        for name in list(xs):
            if twin := next((each for each in twins_of(name, 0) if each in ys), None):
                pairs.append((name, twin))
                xs.remove(name)
                ys.remove(twin)
        # The digits are often a height.
        if len(xs) == len(ys) == 1 and re.findall(r"\d+", str(xs[0])) == re.findall(r"\d+", str(ys[0])):
            pairs.append((xs[0], ys[0]))
    return pairs


def vector_pairs(variables: Mapping[Hashable, xr.Variable]) -> list[tuple[Hashable, Hashable]]:
    """Those along the grid, and those that say or seem to be eastward and northward."""
    roles = {name: role_of(name, each) or _compass_role(str(name), each) for name, each in variables.items()}
    return paired({name: role for name, role in roles.items() if role and not is_spread(variables[name].attrs)})


def _compass_role(name: str, variable: xr.Variable) -> Role | None:
    standard_name, long_name = (text_attribute(variable.attrs, key) for key in ("standard_name", "long_name"))
    if role := _in_grib(standard_name.replace("unknown", ""), long_name):
        # A turned component is called "eastward u wind".
        return role._replace(quantity=re.sub(r"\b[uv]\b", "", role.quantity))
    if match := _COMPONENT_NAMES.fullmatch(name):
        return Role(int(match[2] in ("v", "V", "north")), f"{match[1]}{match[3]}", "")
    return None


def by_compass(
    attrs: Mapping[Hashable, Any], axis: int, role: Role | None, names: Sequence[Hashable]
) -> dict[Hashable, Any]:
    """The attributes of a component that is now eastward or northward."""
    made, towards = dict(attrs), COMPASS[axis]
    stated = text_attribute(attrs, "standard_name").replace("northward", "eastward")
    eastward = role.eastward if role else stated if "eastward" in stated else ""
    made.pop("standard_name", None)
    if eastward:
        made["standard_name"] = eastward.replace("eastward", towards)
    for key in ("description", "long_name"):
        if isinstance(text := attrs.get(key), str) and text.strip():
            text = re.sub(rf" ?(\({'xy'[axis]}\)|along {'ij'[axis]}-axis)", "", text)
            text = re.sub(_AXIS_WORD.format(f"({'xy'[axis]}|{towards})"), f"{towards} ", text, flags=re.I).strip()
            made[key] = text if towards in text else f"{towards} {text}"
    if towards not in str(made.get("long_name")):
        plain = (
            made.get("standard_name", "").replace("_", " ") or f"{towards} component of ({', '.join(map(str, names))})"
        )
        made["long_name"] = made["description"] if towards in str(made.get("description")) else plain
    if "GRIB_uvRelativeToGrid" in made:
        made["GRIB_uvRelativeToGrid"] = 0
    return made
