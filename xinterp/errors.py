"""The package's error and warning, and the phrases that messages share."""

import difflib
import inspect
import itertools
import math
import numbers
import re
import traceback
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

_SAID = "<warnings>"
_PACKAGE = str(Path(__file__).parent / "_")[:-1]
_FIGURE = re.compile(r"((?<!\w)'[^']*')|(?<![^\s(])-?\d[-+\d.,e]*(?![^\s)])")


class XinterpError(ValueError):
    """Bad input. The message gives the offending value, the rule and the remedy."""


class XinterpWarning(UserWarning):
    """The call succeeded, but its result may not be what was meant."""


def warn(message: str) -> None:
    """Warn at the first line outside this package, once for each call that entered it."""
    frames = [frame for frame, _ in traceback.walk_stack(inspect.currentframe())]
    is_ours = [frame.f_code.co_filename.startswith(_PACKAGE) for frame in frames]
    # Kept in the outermost frame, the record ends with the call, and a call that never warns pays nothing for it.
    said = list(itertools.compress(frames, is_ours))[-1].f_locals.setdefault(_SAID, set())
    if gist(message) not in said:
        warnings.warn(message, XinterpWarning, stacklevel=[*is_ours, False].index(False) + 1)
    if not _is_silenced(message):
        said.add(gist(message))


def forget_warnings() -> None:
    """Let the call that is running give each warning once more."""
    for frame, _ in traceback.walk_stack(inspect.currentframe()):
        frame.f_locals.pop(_SAID, None)


def gist(message: str) -> str:
    """Without its figures, which differ when one warning is given for each block of an array. Names keep theirs."""
    return _FIGURE.sub(lambda match: match[1] or "", message)


def _is_silenced(message: str) -> bool:
    """A step that hides its warnings must not use up those of a later one."""
    for action, pattern, category, module, _ in warnings.filters:
        if issubclass(XinterpWarning, category) and module is None and (pattern is None or pattern.match(message)):
            return action == "ignore"
    return False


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
