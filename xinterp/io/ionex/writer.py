"""Write IONEX 1.0, after Schaer, Gurtner and Feltens (1998)."""

import itertools
import re
import unicodedata
from collections.abc import Hashable, Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Floats
from xinterp.cf.detect import Hints
from xinterp.errors import XinterpError, is_number
from xinterp.io.archive import PathLike, expanded, packed_as
from xinterp.io.atomic import atomically, check_destination
from xinterp.io.ionex.contents import Contents, contents_of
from xinterp.io.ionex.records import EPOCH, FIELDS_PER_LINE, GRID, MISSING, ROW

# Within these, a blank parts each value from the next, which some readers need; and none is 9999.
_LEAST, _GREATEST = -999, 9998
_USUAL_EXPONENT, _FINEST, _COARSEST = -1, -9, 9
_USUAL_RADIUS = 6371.0


def save_ionex(dataset: xr.Dataset, hints: Hints, path: PathLike, height: float | None, exponent: int | None) -> None:
    check_destination(path := expanded(path), overwrite=True)
    data = packed_as(path, _text(dataset, contents_of(dataset, hints, height), exponent))
    with atomically(path) as partial:
        partial.write_bytes(data)


def write_ionex(dataset: xr.Dataset, path: Path, compress: int | None) -> None:
    path.write_bytes(_text(dataset, contents_of(dataset, None, None), None))


def _text(dataset: xr.Dataset, contents: Contents, exponent: int | None) -> bytes:
    exponent = _exponent(list(contents.maps.values()), exponent)
    lines = itertools.chain(_header(contents, exponent, dataset.attrs), _body(contents, exponent))
    return "".join(lines).encode("ascii")


def _scaled(values: Floats, exponent: int) -> Floats:
    return values * 10.0**-exponent if exponent < 0 else values / 10.0**exponent


def _exponent(maps: list[Floats], given: int | None) -> int:
    """The usual one if it loses nothing, and otherwise the finest that fits."""
    ends = np.array([kind.reduce(each, None, initial=0) for each in maps for kind in (np.fmin, np.fmax)])
    written = {each: np.rint(_scaled(ends, each)) for each in range(_FINEST, _COARSEST + 1)}
    fitting = [each for each, whole in written.items() if whole.min() >= _LEAST and whole.max() <= _GREATEST]
    if not fitting:
        raise XinterpError(f"IONEX holds TECU, and no value in those is {np.abs(ends).max():.3g}. Convert the data.")
    if given is not None:
        if not is_number(given) or given not in fitting:
            raise XinterpError(
                f"exponent={given!r} does not fit values from {ends.min():g} to {ends.max():g} into IONEX's columns. "
                f"Pass a whole number from {fitting[0]} to {_COARSEST}, or leave it out."
            )
        return int(given)
    tenths = (_scaled(each, _USUAL_EXPONENT) for each in maps)
    is_exact = not any((np.abs(each - np.rint(each)) > 1e-7 * np.abs(each)).any() for each in tenths)
    return _USUAL_EXPONENT if is_exact and _USUAL_EXPONENT in fitting else fitting[0]


def _record(content: str, label: str) -> str:
    return f"{content:<60}{label:<20}\n"


def _field(text: object, width: int) -> str:
    """In printable ASCII, so that it cannot leave its columns."""
    plain = "".join(each for each in unicodedata.normalize("NFKD", str(text)) if not unicodedata.combining(each))
    return re.sub(r"[^ -~]", "?", " ".join(plain.split()))[:width].ljust(width)


def _epoch(time: np.datetime64) -> str:
    return "".join(f"{part:6d}" for part in time.astype("M8[s]").item().timetuple()[:6])


def _positions(*numbers: float) -> str:
    return "  " + "".join(f"{each:6.1f}" for each in numbers)


def _range(axis: Floats) -> tuple[float, float, float]:
    return axis[0], axis[-1], axis[1] - axis[0] if axis.size > 1 else 0.0


def _number(attrs: Mapping[Hashable, Any], key: str, usual: float) -> str:
    return f"{attrs[key] if is_number(attrs.get(key)) and 0 <= attrs[key] < 1e5 else usual:8.1f}"


def _header(contents: Contents, exponent: int, attrs: Mapping[Hashable, Any]) -> Iterator[str]:
    steps = set(np.diff(contents.times) // np.timedelta64(1, "s"))
    interval = steps.pop() if len(steps) == 1 and max(steps) < 10**6 else 0
    made = f"{datetime.now(UTC):%Y%m%d %H%M%S} UTC"
    records = {
        "IONEX VERSION / TYPE": f"{1.0:8.1f}{'':12}{'IONOSPHERE MAPS':20}{_field(attrs.get('system') or 'GPS', 20)}",
        "PGM / RUN BY / DATE": f"{'xinterp':20}{_field(attrs.get('institution', ''), 20)}{made}",
        "EPOCH OF FIRST MAP": _epoch(contents.times[0]),
        "EPOCH OF LAST MAP": _epoch(contents.times[-1]),
        "INTERVAL": f"{interval:6d}",
        "# OF MAPS IN FILE": f"{contents.times.size:6d}",
        "MAPPING FUNCTION": f"  {_field(attrs.get('mapping_function') or 'NONE', 4)}",
        "ELEVATION CUTOFF": _number(attrs, "elevation_cutoff", 0.0),
        "OBSERVABLES USED": "",
        "BASE RADIUS": _number(attrs, "base_radius_km", _USUAL_RADIUS),
        "MAP DIMENSION": f"{3 if contents.axes['height'].size > 1 else 2:6d}",
        **{label: _positions(*_range(contents.axes[name])) for name, label in GRID.items()},
        "EXPONENT": f"{exponent:6d}",
        "COMMENT": f"Values in {10.0**exponent:g} TECU; {MISSING} where there is none",
        "END OF HEADER": "",
    }
    return (_record(content, label) for label, content in records.items())


def _body(contents: Contents, exponent: int) -> Iterator[str]:
    heights, lat, lon = contents.axes.values()
    rows = [_record(_positions(row, *_range(lon), height), ROW) for height in heights for row in lat]
    widths = [min(FIELDS_PER_LINE, lon.size - start) for start in range(0, lon.size, FIELDS_PER_LINE)]
    form = "".join("%5d" * width + "\n" for width in widths)
    for kind, maps in contents.maps.items():
        for number, (time, values) in enumerate(zip(contents.times, maps, strict=True), 1):
            yield _record(f"{number:6d}", f"START OF {kind} MAP")
            yield _record(_epoch(time), EPOCH)
            whole = np.nan_to_num(np.rint(_scaled(values, exponent)), nan=MISSING).astype(int).reshape(-1, lon.size)
            yield from (row + form % tuple(each) for row, each in zip(rows, whole.tolist(), strict=True))
            yield _record(f"{number:6d}", f"END OF {kind} MAP")
    yield _record("", "END OF FILE")
