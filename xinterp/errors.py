"""The package's error and warning, and the phrases that messages share."""

import difflib
import inspect
import math
import numbers
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

_PACKAGE = str(Path(__file__).parent / "_")[:-1]


class XinterpError(ValueError):
    """Bad input. The message gives the offending value, the rule and the remedy."""


class XinterpWarning(UserWarning):
    """The call succeeded, but its result may not be what was meant."""


def warn(message: str) -> None:
    """Warn at the first line outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, XinterpWarning, stacklevel=level)


def listed(names: Iterable[object], limit: int = 12) -> str:
    """Quoted names for a message, cut short after `limit`."""
    quoted = [repr(str(name)) for name in names]
    rest = f" and {len(quoted) - limit} more" if len(quoted) > limit else ""
    return ", ".join(quoted[:limit]) + rest if quoted else "none"


def suggestion(value: object, choices: Iterable[object]) -> str:
    """' Did you mean ...?' with the nearest choice, or nothing when none is near."""
    by_folded = {str(choice).lower(): str(choice) for choice in choices}
    nearest = difflib.get_close_matches(str(value).lower(), by_folded, n=1)
    return f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""


def check_choice(what: str, value: object, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise XinterpError(f"Unknown {what} {value!r}.{suggestion(value, choices)} Choose from {listed(choices)}.")


def check_flag(what: str, value: object) -> None:
    if not isinstance(value, bool | np.bool_ | int) or value not in (True, False):
        raise XinterpError(f"{what}={value!r} is not allowed. Pass True or False.")


def is_number(value: object) -> bool:
    """Whether `value` is one finite real number."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def is_count(value: object) -> bool:
    """Whether `value` is a whole number of at least 1."""
    return isinstance(value, numbers.Integral) and not isinstance(value, bool) and int(value) >= 1


def byte_size(count: float) -> str:
    for unit in ("bytes", "KiB", "MiB", "GiB", "TiB", "PiB"):
        if count < 1000:
            return f"{count:.3g} {unit}"
        count /= 1024
    return f"{count:.3g} EiB"
