"""Make a target that is a regular grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np
import xarray as xr

from xinterp.arrays import Floats
from xinterp.cf.conventions import GEOGRAPHIC, Labels
from xinterp.cf.crs.reading import projection_from
from xinterp.cf.crs.writing import axis_labels_of
from xinterp.errors import XinterpError, byte_size, check_choice, is_number, warn
from xinterp.grids.extent import GLOBE, Bounds

Registration = Literal["cell", "node"]
Step = float | Sequence[float]

MAX_AXIS_NODES = 20_000_000


class Steps(NamedTuple):
    """A step each way, as a target. A bare pair is refused there, since it may as well be a place."""

    lat: float
    lon: float

    def __repr__(self) -> str:
        return f"{self.lat:.15g},{self.lon:.15g}"


@dataclass(frozen=True)
class Spacing:
    """An even axis, described without building it, so that its size can be checked first."""

    start: float
    step: float
    count: int

    def positions(self) -> Floats:
        values = self.start + self.step * np.arange(self.count)
        # Fifteen digits make 0.1 * 3 the 0.3 that .sel() will be given.
        largest = max(abs(values[0]), abs(values[-1]), self.step)
        return np.asarray(np.round(values, 14 - math.floor(math.log10(largest))) + 0.0, np.float64)


def checked_steps(step: Step) -> list[float]:
    """For rows and for columns."""
    steps = (
        list(step)
        if isinstance(step, Sequence | np.ndarray) and np.iterable(step) and not isinstance(step, str)
        else [step, step]
    )
    if len(steps) != 2 or not all(is_number(each) and each > 0 for each in steps):
        raise XinterpError(f"The step is {step!r}. Pass a positive number, or a (lat, lon) pair of them.")
    return [float(each) for each in np.array(steps, float)]


def spacings(step: Step, bounds: Bounds, registration: Registration = "cell") -> tuple[Spacing, Spacing]:
    """The rows and columns that start at the south-west corner and stay within `bounds`."""
    west, south, east, north = bounds
    offset = 0.5 if registration == "cell" else 0.0
    axes = []
    for size, low, high in zip(checked_steps(step), (south, west), (north, east), strict=True):
        count = math.floor(min((high - low) / size, 1e18) * (1 + 1e-12) - offset + 1e-9) + 1
        if count < 1:
            remedy = "Use a smaller step." if high > low else "Widen the bounds: they are west, south, east, north."
            raise XinterpError(f"A step of {size:g} puts no cell centre within {low:g}..{high:g}. {remedy}")
        axes.append(Spacing(low + offset * size, size, count))
    return axes[0], axes[1]


def build_grid(rows: Spacing, columns: Spacing, labels: Labels = GEOGRAPHIC) -> xr.Dataset:
    """The grid as a Dataset, under the given names and attributes."""
    if max(rows.count, columns.count) > MAX_AXIS_NODES:
        raise XinterpError(
            f"A grid of {rows.count:,} x {columns.count:,} nodes ({byte_size(8 * rows.count * columns.count)} a "
            f"map) is past the limit of {MAX_AXIS_NODES:,} nodes an axis, even for a source in dask chunks. "
            "Use a larger step or smaller bounds."
        )
    axes = zip(labels, (rows, columns), "YX", strict=True)
    return xr.Dataset(
        coords={
            name: (name, axis.positions(), {**attrs, "axis": letter}, {"xinterp_step": axis.step})
            for (name, attrs), axis, letter in axes
        }
    )


def grid(
    step: Step,
    bounds: Sequence[float] | None = None,
    *,
    crs: object = None,
    registration: Registration = "cell",
) -> xr.Dataset:
    """A regular grid to use as a target.

    The step is kept exactly. Where it does not divide the bounds, the grid starts at the south-west
    corner and ends with the last node inside them.

    Parameters
    ----------
    step
        Degrees between nodes: one number, or a (lat, lon) pair.
    bounds
        (west, south, east, north); the globe by default. West greater than east crosses the
        antimeridian, and longitudes then run on past 180.
    crs
        Whatever pyproj accepts. Under a projected CRS, `step` and `bounds` are in its units.
    registration
        "cell" puts nodes at cell centres, half a step inside the bounds; "node" puts them on the bounds.

    Returns
    -------
    xarray.Dataset
        The CF coordinates ``lat`` and ``lon``, both ascending; or ``y``, ``x`` and the grid mapping ``crs``.

    Examples
    --------
    >>> grid(10, bounds=(170, 0, -170, 10)).lon.values
    array([175., 185.])
    """
    check_choice("registration", registration, get_args(Registration))
    projection = None if crs is None else projection_from(crs)
    is_angular = projection is None or projection.is_rotated
    limits = GLOBE if bounds is None and is_angular else checked_bounds(bounds, is_angular)
    if projection is None:
        return build_grid(*spacings(step, limits, registration))
    if not is_angular and projection.metres <= 1 and max(map(abs, limits)) <= 360:
        warn(f"bounds= and step= are in the units of {crs!s:.60}, which are lengths, and these look like degrees.")
    target = build_grid(*spacings(step, limits, registration), axis_labels_of(projection))
    return target.assign_coords({projection.name: projection.mapping})


def checked_bounds(bounds: Sequence[float] | None, is_angular: bool) -> Bounds:
    if bounds is None or not np.iterable(bounds) or len(bounds) != 4 or not all(is_number(edge) for edge in bounds):
        raise XinterpError(
            f"The bounds are {bounds!r}. Pass bounds= as four numbers: (west, south, east, north), in the CRS's units "
            "if it is projected."
        )
    west, south, east, north = map(float, bounds)
    limits = west, south, east, north
    if is_angular:
        return _on_globe(*limits)
    if west > east or south > north:
        raise XinterpError(f"The bounds {limits} do not rise. Pass (west, south, east, north) in the axes' units.")
    return limits


def _on_globe(west: float, south: float, east: float, north: float) -> Bounds:
    if not -90 <= south <= north <= 90:
        raise XinterpError(
            f"The bounds have south {south:g} and north {north:g}, which must rise within -90..90. "
            "The order is (west, south, east, north): are latitude and longitude swapped?"
        )
    if abs(east - west) > 360 + 1e-9:
        raise XinterpError(
            f"The bounds have west {west:g} and east {east:g}, more than 360 degrees apart. Narrow them."
        )
    return west, south, east + 360 if west > east else east, north
