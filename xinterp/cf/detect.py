"""Find the horizontal coordinates of an xarray object."""

from collections.abc import Container, Hashable, Sequence
from dataclasses import dataclass, field, replace

import xarray as xr

from xinterp.cf import conventions
from xinterp.cf.conventions import LATITUDE, LONGITUDE, PLANE_X, PLANE_Y, text_attribute
from xinterp.cf.crs import projection_from
from xinterp.cf.finder import Finder, SeveralGrids
from xinterp.cf.layouts.healpix import is_healpix
from xinterp.cf.layouts.implied import with_positions
from xinterp.cf.mapped import by_grid_mapping, on_plane, under_projection
from xinterp.cf.values.directions import checked_angles, checked_pairs
from xinterp.errors import XinterpError, check_flag
from xinterp.grids.axes.axis import POLE
from xinterp.grids.positions import Positions


@dataclass(frozen=True)
class Hints:
    """What the user has said about the coordinates; see `Pinterp.__call__`."""

    lat: Hashable | None = None
    lon: Hashable | None = None
    y: Hashable | None = None
    x: Hashable | None = None
    crs: object = None
    periodic: bool | None = None
    grid: xr.Dataset | None = field(default=None, compare=False)
    """Where to look for the cells, if the object itself does not hold them."""
    vectors: Sequence[tuple[Hashable, Hashable]] | None = field(default=None, compare=False)
    angles: Sequence[Hashable] | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if (self.y is not None or self.x is not None) and (self.lat is not None or self.lon is not None):
            raise XinterpError("lat= and lon= name a globe's axes, y= and x= a plane's. Pass one pair.")
        if self.periodic is not None:
            check_flag("periodic", self.periodic)
        if self.vectors is not None:
            object.__setattr__(self, "vectors", checked_pairs(self.vectors))
        if self.angles is not None:
            object.__setattr__(self, "angles", checked_angles(self.angles))

    def among(self, names: Container[Hashable]) -> "Hints":
        """For data that may have only some of the variables that these were given for."""
        pairs = self.vectors and (tuple(pair for pair in self.vectors if any(name in names for name in pair)) or None)
        angles = self.angles and (tuple(name for name in self.angles if name in names) or None)
        return replace(self, vectors=pairs, angles=angles)


@dataclass(frozen=True)
class Hinted:
    """An xarray object, with what the user said about its coordinates."""

    obj: xr.DataArray | xr.Dataset
    hints: Hints


def find_positions(obj: xr.DataArray | xr.Dataset, hints: Hints, subject: str = "source") -> Positions:
    """The horizontal coordinates of `obj`. `subject` is what a message calls it."""
    finder = Finder(with_positions(obj), subject)  # type: ignore[type-var]
    given = None if hints.crs is None else projection_from(hints.crs)
    if given is not None:
        return under_projection(finder, hints.y or hints.lat, hints.x or hints.lon, given)
    if hints.y is not None or hints.x is not None:
        y, x = finder.require(PLANE_Y, hints.y), finder.require(PLANE_X, hints.x)
        return finder.pair(y, x, geographic=hints.crs is not None)
    obstacle = None
    is_unsaid = hints.lat is None and hints.lon is None and hints.crs is None
    if is_unsaid and not any(map(is_healpix, finder.variables.values())):
        try:
            if (mapped := by_grid_mapping(finder)) is not None:
                return mapped
        except SeveralGrids:
            raise
        except XinterpError as error:
            obstacle = error
    lat, lon = finder.find(LATITUDE, hints.lat), finder.find(LONGITUDE, hints.lon)
    if lat is not None and lon is not None and (obstacle is None or finder.variables[lat].ndim):
        in_lengths = text_attribute(finder.variables[lat].attrs, "units") in conventions.LENGTHS
        # Some tools that make ROMS's grids call degrees metres.
        in_lengths &= not (LATITUDE.models.fullmatch(str(lat).lower()) and abs(finder.variables[lat]).max() <= POLE)
        return finder.pair(lat, lon, geographic=not in_lengths)
    if obstacle is not None:
        raise obstacle
    y, x = finder.find(PLANE_Y, None), finder.find(PLANE_X, None)
    if lat is not None or lon is not None or y is None or x is None:
        raise finder.not_found(LATITUDE if lat is None else LONGITUDE)
    return on_plane(finder, y, x, said_degrees=hints.crs is not None)
