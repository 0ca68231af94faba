"""Notice what a text map holds besides its values: labels of rows and columns, and markers of gaps."""

import numpy as np

from xinterp.arrays import Floats
from xinterp.errors import warn
from xinterp.io.markers import find_markers, spelled

# How much more labels differ from the line beside them than that does from the next.
_APART = 5


def _runs_one_way(line: Floats) -> bool:
    return bool(np.all(line[1:] > line[:-1]) or np.all(line[1:] < line[:-1]))


def _is_even(line: Floats) -> bool:
    if line.size < 2 or not _runs_one_way(line) or np.abs(line).max() > 1e9:
        return False
    steps = np.diff(line)
    return bool(np.ptp(steps) <= 0.05 * np.abs(steps).min())


def _stands_apart(lines: Floats) -> bool:
    """Whether the first of these lines fails to continue the others."""
    if len(lines) < 3:
        return False
    with np.errstate(over="ignore"):
        jump, usual = np.nansum(np.abs(np.diff(lines[:3], axis=0)), axis=1)
    return bool(jump / _APART > usual)


def has_labels(values: Floats, corner: str) -> bool:
    """Whether the first row and column label the rest, as a spreadsheet or pandas writes them."""
    if min(values.shape) < 3 or not np.isnan(values[0, 0]) or corner.lower() in ("nan", "na"):
        return False
    top, left = values[0, 1:], values[1:, 0]
    are_apart = _stands_apart(values[:, 1:]) and _stands_apart(values.T[:, 1:])
    return _runs_one_way(top) and _runs_one_way(left) and (bool(corner) or are_apart or _is_even(top) & _is_even(left))


def only_count(labels: Floats) -> bool:
    return bool(labels[0] in (0, 1) and np.array_equal(labels, labels[0] + np.arange(labels.size)))


def warn_of_non_values(values: Floats, axes: tuple[Floats, Floats], origin: object) -> None:
    for lines, axis, word in ((values.T, axes[0], "column"), (values, axes[1], "row")):
        # The corner may be anything.
        line = lines[0, 1:]
        is_telling = line.size > 3 or (lines.shape[1] > 2 and line[-1] == axis[-1])
        if is_telling and _is_even(line) and _stands_apart(lines[:, 1:]):
            warn(
                f"The first {word} of {origin} runs evenly to {line[-1]:g}, as labels do, and is read as values. "
                "If it holds labels, delete it."
            )
    if markers := find_markers(values)[0]:
        warn(
            f"{np.isin(values, markers).sum()} value(s) of {spelled(markers)} in {origin} lie far from the rest, and "
            "are kept. If they mark missing values, replace them with NaN."
        )
