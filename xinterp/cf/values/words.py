"""What a variable's name, descriptions and units say, in a form that rules can match."""

import re
from collections import Counter
from collections.abc import Hashable

import xarray as xr

from xinterp.cf.conventions import text_attribute

NO_UNITS = frozenset({"", "1", "-", "none", "n/a", "na", "~", "unitless", "dimensionless", "numeric", "unknown"})
_FACTOR = re.compile(r"(/|\bper\b)? *(?<![a-z])(?!per\b)([a-z]+)(?:\^|\*\*)?\(?([-+]?\d+)?|(\d[\d.e+-]*)")
_SYMBOLS = {"meter": "m", "metre": "m", "second": "s", "sec": "s", "knot": "kt", "kn": "kt", "centimeter": "cm"}


def words_about(name: Hashable, variable: xr.Variable) -> str:
    """Its name and its descriptions, as words in lower case."""
    split = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", "" if name is None else str(name)).lower()
    texts = split, *(text_attribute(variable.attrs, key) for key in ("long_name", "description"))
    return " ; ".join(re.sub(r"[\W_]+", " ", text) for text in texts if text)


def same_units(first: str, second: str) -> bool:
    """However they are spelled, as "m/s" and "meter second-1" are."""
    return _powers(first) == _powers(second)


def _powers(units: str) -> Counter[str]:
    powers = Counter[str]()
    for divides, word, power, number in _FACTOR.findall(re.sub(r"\bms(?=(\^|\*\*)?-)", "m s", units.lower())):
        singular = word.removesuffix("s") if len(word) > 2 else word
        powers[number or _SYMBOLS.get(singular, singular)] += int(power or 1) * (-1 if divides else 1)
    return powers
