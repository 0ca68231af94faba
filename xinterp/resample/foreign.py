"""Weights that another program made: a matrix, and whatever the file says of its two grids."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Floats
from xinterp.cf.detect import Hinted, Hints
from xinterp.cf.fields import descriptions
from xinterp.cf.grid import grid_at
from xinterp.cf.split import Parts
from xinterp.cf.targets.target import Target, read_target, unplaced
from xinterp.errors import XinterpError
from xinterp.grids.axes.axis import POLE
from xinterp.grids.cartesian import Cartesian
from xinterp.grids.positions import Labelled, Positions
from xinterp.methods import LABEL_METHOD
from xinterp.resample.links import Links
from xinterp.resample.options import Options
from xinterp.resample.plan import Plan

# Degrees. Files round their positions, and a shift this small is no other grid.
_SAME_PLACE = 1e-3


@dataclass
class ForeignWeights:
    name: str
    links: Links
    options: Options
    size: int
    """Of the source."""
    centres: tuple[Floats, Floats] | None
    """The source's, flat, if the file has them."""
    target: Hinted | None

    def __str__(self) -> str:
        return f"from {self.name}: {self.size} nodes to {self.links.size}"

    @property
    def places(self) -> int:
        return self.links.size

    def apply(self, obj: Labelled, hints: Hints) -> Labelled:
        return Parts(obj, hints).each(self._apply)

    def _apply(self, obj: Labelled, hints: Hints, found: Positions) -> Labelled:
        grid = grid_at(obj, hints, found)
        plan = Plan(grid, self._target(grid.positions), self.options)
        plan.links[self.options.method] = links = self._aligned(grid.positions)
        if self.target is None and _has_maps_as_coords(obj, grid.positions):
            # With no places, a mask or a region's number has no nearest node to come from.
            plan.links.setdefault(LABEL_METHOD, _heaviest_first(links))
        return plan.apply(obj, grid.positions)

    def _target(self, source: Positions) -> Target:
        if self.target is None:
            return unplaced(xr.Dataset(), xr.Variable("cell", np.empty(self.links.size, bool)))
        return read_target(self.target, source)

    def _aligned(self, found: Positions) -> Links:
        """The links, for the order that the data's dimensions are in."""
        if found.size != self.size:
            raise XinterpError(
                f"The weights in {self.name} are for a source of {self.size:,} nodes, and the data have {found.size:,} "
                f"({' x '.join(map(str, found.sizes.values()))}). Make weights for this grid."
            )
        if self.centres is None:
            return self.links
        y, x = (each.to_numpy() for each in found.unprojected().paired())
        numbers = np.arange(found.size).reshape(y.shape)
        for order in (numbers.ravel(), numbers.T.ravel()):
            if same_places((y.ravel()[order], x.ravel()[order]), self.centres):
                return replace(self.links, nodes=order[self.links.nodes].astype(self.links.nodes.dtype))
        raise XinterpError(
            f"The data's grid is not the one that the weights in {self.name} were made for: it has as many nodes, but "
            "their positions or their order differ. Reverse or roll the data to match, or make weights for this grid."
        )


def _has_maps_as_coords(obj: xr.DataArray | xr.Dataset, found: Positions) -> bool:
    return any(set(found.dims) <= set(obj[name].dims) for name in set(obj.coords) - descriptions(obj, found))


def _heaviest_first(links: Links) -> Links:
    """A copy takes each place's first entry."""
    order = np.lexsort((-links.weights, links.places()))
    return Links(links.starts, links.nodes[order], links.weights[order])


def same_places(first: tuple[Array, Array], second: tuple[Array, Array]) -> bool:
    """Where both have a position."""
    a, b = (
        Cartesian(np.where(np.abs(y) <= POLE + 1, y, np.nan), x, on_sphere=True).block().points()
        for y, x in (first, second)
    )
    apart = np.linalg.norm(a - b, axis=0)
    return bool(np.any(apart >= 0) and not np.any(apart > np.radians(_SAME_PLACE)))
