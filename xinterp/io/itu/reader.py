"""Open the digital maps that come with ITU-R's P-series Recommendations."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
import xarray as xr

from xinterp.arrays import Floats
from xinterp.cf.conventions import LAT_ATTRS, LON_ATTRS, METHOD_ATTRIBUTE
from xinterp.cf.detect import Hints
from xinterp.cf.grid import read_rectilinear
from xinterp.errors import XinterpError, is_number, listed, warn
from xinterp.io.archive import Entry, PathLike, locate
from xinterp.io.itu.catalogue import KnownMap, maps_named
from xinterp.io.itu.labels import only_count, warn_of_non_values
from xinterp.io.itu.matrix import Matrix, read_matrix

AxisArgument: TypeAlias = PathLike | Sequence[float] | None

_REMEDY = "Pass lat= and lon=, each a companion file or the first and last value."
_NOT_MAPS = re.compile(r"read.?me|licen[cs]e|\.(docx?|pdf|html?|xlsx?|md|rtf|png|jpg|m|py)$", re.IGNORECASE)
# Companions print positions to a few decimals, so they agree with an exact axis only to a part of a step.
_SAME_AXIS = 0.02


@dataclass(frozen=True)
class _Claim:
    """What one source of knowledge says an axis is."""

    origin: str
    positions: Floats

    def __str__(self) -> str:
        return f"{self.positions[0]:g}..{self.positions[-1]:g} by {self.origin}"

    def agrees_with(self, other: "_Claim") -> bool:
        step = np.abs(np.diff(self.positions)).min(initial=1.0)
        return bool(np.abs(self.positions - other.positions).max() <= _SAME_AXIS * step)


def open_itu_map(path: PathLike, *, lat: AxisArgument = None, lon: AxisArgument = None) -> xr.DataArray:
    """Read an ITU-R digital map: a text file with a line for each latitude.

    The file holds no coordinates. They come from the arguments, else from companion files of the same
    shape in the same folder, else from a table of ITU's file names and shapes; never from shape alone.

    Parameters
    ----------
    path
        Tab, space, comma or fixed-width text; gzipped; a zip that holds one map; or ``maps.zip/h0.txt``.
    lat, lon
        A companion file, or the (first, last) value in the order that the file is written.

    Returns
    -------
    xarray.DataArray
        float64 on (lat, lon), as stored. For a known map, the attribute ``recommended_method`` names the
        method that its Recommendation prescribes.
    """
    entry = _only_map(locate(path))
    matrix = read_matrix(entry)
    named = maps_named(entry.stem)
    known = next((each for each in named if each.layout.shape == matrix.values.shape), None)
    positions = [_axis(entry, matrix, known, axis, given) for axis, given in enumerate((lat, lon))]
    if named and known is None:
        if positions[0] is None or positions[1] is None:
            raise XinterpError(f"{_wrong_shape(entry, matrix, named)} If it is whole: {_REMEDY}")
        if any(each.layout.shape[1] == matrix.values.shape[1] for each in named):
            warn(_wrong_shape(entry, matrix, named))
    if positions[0] is None or positions[1] is None:
        rows, columns = matrix.values.shape
        labels = [f"{each[0]:g}..{each[-1]:g}" for each in matrix.labels or ()]
        raise XinterpError(
            f"The layout of {entry} ({rows} x {columns}, ending at line {matrix.last_line}) is unknown: ITU has no "
            f"map of that name, no companion file beside it has that shape, and shape alone does not settle it. "
            + (f"Its rows are labelled {labels[0]}, and its columns {labels[1]}. " if labels else "")
            + _REMEDY
        )
    array = xr.DataArray(
        matrix.values,
        coords={"lat": ("lat", positions[0], LAT_ATTRS), "lon": ("lon", positions[1], LON_ATTRS)},
        name=_variable_name(entry.stem),
        attrs=_attributes(known),
    )
    read_rectilinear(array, Hints())
    if known is None:
        warn_of_non_values(matrix.values, (positions[0], positions[1]), entry)
    return array


def _only_map(entry: Entry) -> Entry:
    while entry.is_zip():
        files = [each for each in entry.contents() if not _NOT_MAPS.search(each.members[-1])]
        maps = [each for each in files if maps_named(each.stem) or not re.search("lat|lon", each.stem.lower())]
        maps = maps or files
        if len(maps) != 1:
            example = f" Name one, as in {maps[0]}." if maps else " Check that it is the right file."
            raise XinterpError(f"{entry} holds {len(maps)} maps: {listed(m.members[-1] for m in maps)}.{example}")
        entry = maps[0]
    return entry


def _axis(entry: Entry, matrix: Matrix, known: KnownMap | None, axis: int, given: AxisArgument) -> Floats | None:
    word, count = ("lat", "lon")[axis], matrix.values.shape[axis]
    found = _companions(entry, matrix, axis, strict=given is None and known is None)
    if known is not None:
        first, last = known.layout.lon if axis else known.layout.lat
        found.insert(0, _Claim(f"ITU's table for {known.recommendation}", np.linspace(first, last, count)))
    labelled = [_Claim("its labels", each[axis]) for each in [matrix.labels] if each and not only_count(each[axis])]
    if given is not None:
        chosen = _from_argument(given, matrix, axis)
        if others := [claim for claim in found + labelled if not claim.agrees_with(chosen)]:
            warn(f"The {word} of {entry} is taken as {chosen}, but is {others[0]}. Check the argument {word}=.")
        return chosen.positions
    # Labels alone do not say that the rows are the latitudes.
    for claim in found[1:] + labelled if found else ():
        if not claim.agrees_with(found[0]):
            raise XinterpError(f"Two sources disagree on the {word} of {entry}: {found[0]}, but {claim}. {_REMEDY}")
    return found[0].positions if found else None


def _from_argument(given: PathLike | Sequence[float], matrix: Matrix, axis: int) -> _Claim:
    word, shape = ("lat", "lon")[axis], matrix.values.shape
    if isinstance(given, str | os.PathLike):
        companion = locate(given)
        other = read_matrix(companion)
        positions = _positions(other.values, shape, axis)
        if positions is None:
            raise XinterpError(
                f"{companion} cannot give the {word} of a {shape[0]} x {shape[1]} map that ends at line "
                f"{matrix.last_line}: it is {other.values.shape[0]} x {other.values.shape[1]}, and must have the "
                f"map's shape and one value along each {('row', 'column')[axis]}. Check that neither file is "
                "truncated, and that lat= and lon= are not swapped."
            )
        return _Claim(str(companion), positions)
    if np.shape(given) != (2,) or not all(is_number(end) for end in given):
        raise XinterpError(f"{word}={given!r:.60} is neither a file nor two numbers. {_REMEDY}")
    return _Claim("the argument", np.linspace(given[0], given[1], shape[axis]))


def _companions(entry: Entry, matrix: Matrix, axis: int, *, strict: bool) -> list[_Claim]:
    """What the files beside the map say. A damaged one is an error only if nothing else can answer."""
    word, claims, damage = ("lat", "lon")[axis], [], None
    for sibling in entry.siblings():
        if word not in sibling.stem.lower() or _NOT_MAPS.search(str(sibling)):
            continue
        try:
            if not _starts_with_number(sibling):
                continue
            positions = _positions(read_matrix(sibling).values, matrix.values.shape, axis)
        except XinterpError as error:
            damage = error
            continue
        if positions is not None:
            claims.append(_Claim(str(sibling), positions))
    if strict and damage and not claims:
        raise XinterpError(f"The layout of {entry} is unknown, and a file that might give it is damaged. {damage}")
    return claims


def _starts_with_number(entry: Entry) -> bool:
    start = entry.head(256).translate(None, b'\x00\xef\xbb\xbf\xff\xfe"').lstrip()
    return bool(re.match(rb"[-+]?\.?\d", start))


def _positions(values: Floats, shape: tuple[int, ...], axis: int) -> Floats | None:
    """The axis that a companion holds: a whole matrix like the map's, or just the one line."""
    if values.shape == shape:
        lines = np.moveaxis(values, axis, 0)
        line = lines[:, 0]
        if not np.all(lines == line[:, None]):
            return None
    elif min(values.shape) == 1 and values.size == shape[axis]:
        line = values.ravel()
    else:
        return None
    if line.size > 1 and line[0] == line[1]:
        return None
    even = np.linspace(line[0], line[-1], line.size)
    return even if _Claim("", even).agrees_with(_Claim("", line)) else line.copy()


def _wrong_shape(entry: Entry, matrix: Matrix, named: list[KnownMap]) -> str:
    rows, columns = matrix.values.shape
    expected = min((each.layout.shape for each in named), key=lambda shape: abs(shape[1] - columns))
    cause = "It looks truncated." if expected[1] == columns and rows < expected[0] else "The two disagree."
    return (
        f"{entry} ends at line {matrix.last_line} with {rows} x {columns} values, but ITU's map of that name has "
        f"{expected[0]} x {expected[1]}. {cause}"
    )


def _variable_name(stem: str) -> str:
    """The file's name, as far as netCDF allows it."""
    return re.sub(r"^\W|[^\w.+-]", "_", stem) + "_map" * (stem in ("lat", "lon", ""))


def _attributes(known: KnownMap | None) -> dict[str, str]:
    if known is None:
        return {}
    return {
        "long_name": known.long_name,
        **({"units": known.units} if known.units else {}),
        "source": f"Rec. ITU-R {known.recommendation}",
        METHOD_ATTRIBUTE: known.method,
    }


def open_as_dataset(path: PathLike, *, lat: AxisArgument = None, lon: AxisArgument = None) -> xr.Dataset:
    array = open_itu_map(path, lat=lat, lon=lon)
    if str(array.name).lower() in ("lat", "lon"):
        raise XinterpError(f"{Path(path).name} holds the positions of an ITU map. Name the map that lies beside it.")
    return array.to_dataset()
