"""``.pinterp`` on a DataTree."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from xinterp.accessor import AnyTarget, Pinterp, hinted, unwrapped
from xinterp.cf.chunks import storable
from xinterp.cf.detect import Hinted, Hints
from xinterp.cf.targets.choose import Wanted, sites
from xinterp.cf.times import time_dims
from xinterp.errors import XinterpError
from xinterp.io.archive import PathLike
from xinterp.io.groups.rebuild import rebuilt
from xinterp.io.groups.tree import Tree
from xinterp.io.maps import Maps
from xinterp.io.opening import read_grid
from xinterp.resample.options import Options

_OPTIONS = {"skipna", "min_weight", "outside"}


class TreePinterp:
    """Interpolation of a DataTree's maps, node by node, as ``tree.pinterp``.

    A node's positions may lie in an ancestor or in another branch. The result has the same nodes, and each node of
    maps has the new positions. Weights are made once for the nodes that share a grid.
    """

    def __init__(self, tree: xr.DataTree, hints: Hints | None = None) -> None:
        self._tree, self._hints = tree, hints or Hints()

    def __call__(
        self, *names: Any, grid: "xr.Dataset | xr.DataArray | PathLike | None" = None, **told: Any
    ) -> "TreePinterp":
        """As for a Dataset. `lat` and `lon` may be paths, such as ``"geolocation/latitude"``."""
        hints = hinted(Pinterp(xr.Dataset())(*names, **told)).hints
        if grid is not None:
            other = grid.coords.to_dataset() if isinstance(grid, xr.DataArray) else grid
            hints = replace(hints, grid=other if isinstance(other, xr.Dataset) else read_grid(other))
        return TreePinterp(self._tree, hints)

    def regrid(self, target: AnyTarget, method: str = "bilinear", **options: Any) -> xr.DataTree:
        """`Pinterp.regrid` of every node that holds maps.

        A step covers each node's own extent, unless one such node lies within another. Then it covers them all.

        Examples
        --------
        >>> import xinterp
        >>> tree = xr.DataTree.from_dict({"ionosphere": xinterp.examples.fof2().to_dataset()})
        >>> dict(tree.pinterp.regrid(2)["ionosphere"].sizes)
        {'lat': 90, 'lon': 180}
        """
        return self._resampled(unwrapped(target), Options(method, **options))

    def sample(self, lat: ArrayLike, lon: ArrayLike, method: str = "bilinear", **options: Any) -> xr.DataTree:
        """`Pinterp.sample` of every node that holds maps. `time` and `level` apply to the nodes that have them."""
        if options.keys() <= _OPTIONS:
            return self._resampled(sites(lat, lon), Options(method, **options))
        tree = self._groups()

        def sample(source: Maps) -> xr.Dataset:
            own = _suited(options, source.dataset, [each.dataset for each in tree.maps.values()])
            return Pinterp(source.dataset, source.hints).sample(lat, lon, method, **own)

        return self._assembled(tree, tree.each(tree.chosen(), sample))

    def _groups(self) -> Tree:
        groups = {node.path: node.to_dataset(inherit=False) for node in self._tree.root.subtree}
        return Tree(groups, self._hints, "The tree", self._tree.path)

    def _resampled(self, target: Wanted, options: Options) -> xr.DataTree:
        from xinterp.resample.shelf import Shelf

        tree = self._groups()
        sources = tree.chosen()
        shelf = Shelf(target, options).covering(lambda: tree.nested_extent(sources))

        def resample(source: Maps) -> xr.Dataset:
            weights = shelf.weights_for(Hinted(source.dataset, source.hints))
            return storable(weights.apply(source.dataset, source.hints))

        return self._assembled(tree, tree.each(sources, resample))

    def _assembled(self, tree: Tree, results: Mapping[str, xr.Dataset]) -> xr.DataTree:
        top = self._tree.path.rstrip("/")
        groups = {path.removeprefix(top) or "/": each for path, each in rebuilt(tree, results).items()}
        try:
            return xr.DataTree.from_dict(groups, name=self._tree.name)
        except ValueError as error:
            raise XinterpError(
                f"The results do not fit in one tree ({str(error).splitlines()[0].rstrip(':')}). "
                "Give a grid as the target, or take one node at a time."
            ) from error


def _suited(options: Mapping[str, Any], dataset: xr.Dataset, everything: list[xr.Dataset]) -> dict[str, Any]:
    """A node without times or levels has one value for all of them. If no node has them, the call is refused."""
    tests: dict[tuple[str, ...], Callable[[xr.Dataset], object]] = {("time", "corotate"): time_dims}
    if isinstance(level := options.get("level"), Mapping):
        tests["level",] = lambda each: all(name in each.variables for name in level)
    unsuited = {key for keys, has in tests.items() if not has(dataset) and any(map(has, everything)) for key in keys}
    return {key: value for key, value in options.items() if key not in unsuited}


xr.register_datatree_accessor("pinterp")(TreePinterp)
