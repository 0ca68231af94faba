"""Tell maps of codes that do not say so from heights, images and counts that are also whole numbers."""

import re
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xinterp.arrays import Array
from xinterp.cf.conventions import text_attribute
from xinterp.cf.values.words import NO_UNITS, words_about
from xinterp.errors import warn

_CODES = r"categor(y|ies|ical)|class(es|ification)?|codes?|ids?|flags?"
_CODE_UNITS = re.compile(_CODES)
_CODE_WORDS = re.compile(
    rf"\b({_CODES}|land ?(cover|use)|lulc|lu index|(soil|vegetation|surface|cloud|crop) ?type|biomes?)\b"
)
_MEASURE_WORDS = re.compile(r"\b(fractions?|percent(age)?|number|counts?)\b")

# One band of a map is judged, so that little is read. Its middle row may be all sea, as the equator nearly is.
_BAND_ROWS, _BAND_COLUMNS, _BAND_START = 48, 4096, 0.3
_MOST_CLASSES = 64
# Fewer borders between values than this are no evidence.
_LEAST_BORDERS = 40
# Classes come in patches; and a measure that varies so slowly passes through each value on its way.
_LEAST_SHARE_IN_PATCHES, _LEAST_SHARE_OF_JUMPS = 0.5, 0.3


def may_be_codes(variable: xr.Variable) -> bool:
    """Whether nothing marks it as a measure."""
    units = text_attribute(variable.attrs, "units")
    is_named = text_attribute(variable.attrs, "standard_name") not in NO_UNITS
    return bool(_CODE_UNITS.fullmatch(units)) or (units in NO_UNITS and not is_named)


def is_called_codes(name: Hashable, variable: xr.Variable) -> bool:
    words = f"{words_about(name, variable)} ; {text_attribute(variable.attrs, 'units')}"
    return bool(_CODE_WORDS.search(words)) and not _MEASURE_WORDS.search(words)


def band_of(shape: tuple[int, ...], axes: tuple[int, ...]) -> tuple[int | slice, ...]:
    """The part of the first map that is judged. `axes` are the grid's."""
    index: list[int | slice] = [0] * len(shape)
    for axis, most in zip(sorted(axes, reverse=True), (_BAND_COLUMNS, _BAND_ROWS), strict=False):
        start = int(max(shape[axis] - most, 0) * _BAND_START)
        index[axis] = slice(start, start + most)
    return tuple(index)


def _lie_in_patches(values: Array) -> bool:
    left, right = values[:, :-1], values[:, 1:]
    # Most measures end here, at the cost of one comparison.
    if np.count_nonzero(left == right) < _LEAST_SHARE_IN_PATCHES * np.count_nonzero(left == left):
        return False
    known = (left == left) & (right == right)
    levels, ranks, counts = np.unique([left[known], right[known]], return_inverse=True, return_counts=True)
    if not 2 < levels.size <= _MOST_CLASSES:
        return False
    ranks = ranks.reshape(2, -1)
    steps = np.abs(ranks[0] - ranks[1])
    # The commonest value may be a sea or a margin round anything at all.
    inland = steps[(ranks != counts.argmax()).all(axis=0)]
    borders = np.count_nonzero(steps)
    return bool(
        borders >= _LEAST_BORDERS
        and np.count_nonzero(inland == 0) > _LEAST_SHARE_IN_PATCHES * max(inland.size, borders)
        and np.count_nonzero(steps > 1) >= _LEAST_SHARE_OF_JUMPS * borders
    )


def holds_likely_classes(name: Hashable, variable: xr.Variable, values: Array) -> bool:
    """By one whole map of its values."""
    known = values[np.isfinite(values)]
    if not may_be_codes(variable) or (known % 1).any():
        return False
    is_sheet = values.ndim == 2
    return is_called_codes(name, variable) or (is_sheet and _lie_in_patches(values[band_of(values.shape, (0, 1))]))


@dataclass
class Suspicion:
    """Gives its warning, once, on seeing values that bear it out."""

    message: str
    axes: tuple[int, ...]
    is_called_so: bool
    is_told: bool = False

    def judge(self, band: Array) -> None:
        if self.is_called_so:
            known = band[np.isfinite(band)]
            holds = known.max(initial=0) > 1 and not (known % 1).any()
        else:
            holds = band.ndim == 2 and _lie_in_patches(band)
        if holds and not self.is_told:
            self.is_told = True
            warn(self.message)

    def __call__(self, block: Array, threads: int) -> Array:
        """For a dask block, which passes through."""
        if block.size and not self.is_told:
            self.judge(block[band_of(block.shape, self.axes)])
        return block
