"""The distinct positions among a set of stations, and the values that they carry."""

import numpy as np

from xinterp.arrays import Array, Flags, Floats
from xinterp.errors import XinterpError
from xinterp.grids.checks import placed_stations
from xinterp.grids.search.index import StationIndex
from xinterp.methods import Duplicates


class Nodes:
    def __init__(self, y: Array, x: Array, geographic: bool) -> None:
        kept, y, x = placed_stations(y, x, geographic)
        keys = x + 1j * y
        if geographic:
            # One place may be written in two longitude conventions, and a pole has no longitude.
            keys = np.where(np.abs(y) == 90, 0, (x % 360).round(11) % 360) + 1j * y.round(11)
        _, firsts, group = np.unique(keys, return_index=True, return_inverse=True)
        # The tree breaks ties by rank, which must be the source's order and not that of the coordinates.
        by_appearance = np.argsort(firsts)
        self.index = StationIndex(y[firsts[by_appearance]], x[firsts[by_appearance]], geographic)
        node_of_group = np.empty_like(firsts)
        node_of_group[by_appearance[self.index.tree.rank]] = np.arange(firsts.size)
        order = np.argsort(node_of_group[group], kind="stable")
        self.stations, self.node_of = kept[order], node_of_group[group][order]
        """The source's stations, grouped by node; and the node of each."""
        self._starts = np.flatnonzero(np.diff(self.node_of, prepend=-1))

    def totals(self, values: Floats) -> tuple[Floats, Array]:
        """The sum and the count of the valid values (layer, station) at each node."""
        grouped = values.take(self.stations, axis=1)
        valid = ~np.isnan(grouped)
        return np.add.reduceat(np.where(valid, grouped, 0), self._starts, 1), np.add.reduceat(
            valid * 1, self._starts, 1
        )

    def twins(self, values: Floats) -> tuple[Floats, Array]:
        """For each of `stations` that has a value, the mean and the count of the others at its position."""
        totals, counts = (each[:, self.node_of] for each in self.totals(values))
        return (totals - values[:, self.stations]) / np.maximum(counts - 1, 1), counts - 1

    def merged(self, values: Floats, duplicates: Duplicates, label: str) -> Floats:
        """Values (layer, node) from values (layer, station)."""
        grouped = values.take(self.stations, axis=1)
        if np.isinf(grouped).any():
            raise XinterpError(
                f"{label} is infinite at station {self.stations[np.isinf(grouped).any(axis=0)].min()}, and no "
                "surface fits that. Replace it with NaN."
            )
        if self.stations.size == self.index.size:
            return grouped
        lowest, highest = np.fmin.reduceat(grouped, self._starts, 1), np.fmax.reduceat(grouped, self._starts, 1)
        differ = lowest < highest
        if duplicates == "raise" and differ.any():
            (nodes,) = np.nonzero(differ.any(axis=0))
            examples = []
            for node in nodes[np.argsort(self.index.tree.rank[nodes])][:3]:
                layer = differ[:, node].argmax()
                examples.append(
                    f"({self.index.y[node]:g}, {self.index.x[node]:g}) with {lowest[layer, node]:g} and "
                    f"{highest[layer, node]:g}, at index {', '.join(map(str, self.stations[self.node_of == node][:4]))}"
                )
            raise XinterpError(
                f"{label} has {nodes.size} position(s) repeated with different values, and a surface can pass through "
                f"only one: {'; '.join(examples)}. Pass duplicates='mean' to average them."
            )
        totals, counts = self.totals(values)
        return np.where(differ, totals / np.maximum(counts, 1), lowest)


def same_gaps(valid: Flags) -> list[list[int]]:
    """The layers of valid[layer, station], in groups that have the same stations."""
    patterns: dict[bytes, list[int]] = {}
    for layer, packed in enumerate(np.packbits(valid, axis=1)):
        patterns.setdefault(packed.tobytes(), []).append(layer)
    return list(patterns.values())


def are_collinear(points: Floats, on_sphere: bool) -> bool:
    """Whether points (3, n) lie on one line, or on one great circle, to within rounding."""
    offsets = points - points[:, :1]
    # On the sphere the plane through the centre matters, and the farthest point may be the antipode.
    spans = np.cross(points[:, 0] if on_sphere else [0, 0, 1], offsets, axis=0)
    sizes = np.linalg.norm(spans, axis=0)
    across = np.einsum("i,ij->j", spans[:, sizes.argmax()], offsets)
    return bool(np.abs(across).max() <= sizes.max() * (1e-10 * sizes.max() + 1e-14 * np.abs(points).max()))
