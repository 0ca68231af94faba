"""What a variable's metadata say that its numbers are. The rules are data, matched in lower case."""

import re
from collections.abc import Hashable
from enum import Enum, auto

import xarray as xr

from xinterp.cf.conventions import METHOD_ATTRIBUTE, text_attribute
from xinterp.cf.metadata.cell_methods import sums_over_area
from xinterp.cf.missing import FLAGS, decoded, has_only_missing_flags
from xinterp.cf.values.bearings import SAID, is_bearing
from xinterp.cf.values.components import reverses_over_pole
from xinterp.cf.values.words import NO_UNITS, words_about
from xinterp.cf.values.wrappers import CATEGORICAL, HELD_AS
from xinterp.grids.positions import Positions
from xinterp.methods import LABEL_METHOD


class Meaning(Enum):
    SCALAR = auto()
    COMPONENT = auto()
    BEARING = auto()
    AMOUNT = auto()
    """A total for each cell, which grows with the cell."""
    CLASS = auto()
    TEXT = auto()
    """Or dates, or anything else that is no number."""


_CLASS_NAMES = re.compile(
    r".*(_flag|_type|_classification)|region|land_cover(_lccs)?|soil_pool"
    r"|(scene_type_of|aerosol_type_in|predominant_precipitation_type|thermodynamic_phase_of)_\w+"
)
_CLASS_UNITS = re.compile(r"\(?(code|flag)[ _]table\b.*")

_AMOUNT_NAMES = re.compile(
    r"(cell|burned|fire|sea|sea_ice|floating_ice_shelf|grounded_ice_sheet)_area|sea_ice_extent"
    r"|(ocean|sea_ice|sea_water)_volume|((change_in_)?land_ice|sea_ice|sea_water|surface_snow)_mass"
    r"|land_ice_mass_not_displacing_sea_water|(\w+ +)?number_of_observations"
)
_CELL = r"(grid[ _-]?)?(cell|box|pixel)"
_AMOUNT_UNITS = re.compile(
    rf"(/ ?|\bper ){_CELL}\b|\b{_CELL}(\^|\*\*)?-1|^(number of )?(people|persons?|inhabitants|individuals)$"
)
_AREA_UNITS = re.compile(
    r"([ck]?m|(kilo|centi)?met(er|re)s?|rad(ians?)?) ?(\^|\*\*)?2|square[ _]\w+|sr|steradians?|ha|hectares?"
)
# Such units overrule a name: the amount has been divided by an area already.
_DENSITY_UNITS = re.compile(
    r"m(eter|etre)?s?(\^|\*\*)? ?-[23]|/ ?\(?k?(m|\w*meter|\w*metre)s? ?(\^|\*\*)?[23]|%|percent"
)
_AMOUNT_WORDS = re.compile(
    r"\b((number|num|count|no) (of )?(valid )?(observations|obs|pixels|samples|retrievals|people|fires|flashes)"
    r"|(observation|obs|pixel|sample|population|fire|flash) counts?|n ?obs)\b|(^|; )(area cell|(cell|grid) area)( ;|$)"
)
_COUNT_UNITS = NO_UNITS | {"count", "counts", "number"}


def meaning_of(name: Hashable, variable: xr.Variable, grid: Positions) -> Meaning:
    if variable.dtype.kind not in "biufc":
        return Meaning.TEXT
    if _holds_classes(variable) and not variable.encoding.get(SAID):
        return Meaning.CLASS
    if is_bearing(name, variable):
        return Meaning.BEARING
    if _holds_amounts(name, variable, grid):
        return Meaning.AMOUNT
    return Meaning.COMPONENT if reverses_over_pole(variable.attrs) else Meaning.SCALAR


def _holds_classes(variable: xr.Variable) -> bool:
    attrs = variable.attrs
    if text_attribute(attrs, METHOD_ATTRIBUTE) == LABEL_METHOD or variable.encoding.get(HELD_AS) == CATEGORICAL:
        return True
    if any(key in attrs for key in FLAGS) and (
        variable.dtype.kind in "bc" or not has_only_missing_flags(decoded(variable))
    ):
        return True
    name, units = text_attribute(attrs, "standard_name"), text_attribute(attrs, "units")
    return bool((units in NO_UNITS and _CLASS_NAMES.fullmatch(name)) or _CLASS_UNITS.fullmatch(units))


def _holds_amounts(name: Hashable, variable: xr.Variable, grid: Positions) -> bool:
    standard_name, units = (text_attribute(variable.attrs, key) for key in ("standard_name", "units"))
    if _DENSITY_UNITS.search(units):
        return False
    if sums_over_area(variable.attrs, grid) or _AMOUNT_UNITS.search(units):
        return True
    if _AMOUNT_NAMES.fullmatch(standard_name):
        # An area in units of 1 is a fraction under the wrong name.
        return units != "1" or standard_name.endswith("observations")
    if _AREA_UNITS.fullmatch(units):
        return "area" in words_about(name, variable)
    return units in _COUNT_UNITS and bool(_AMOUNT_WORDS.search(words_about(name, variable)))
