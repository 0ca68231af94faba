"""One axis of a rectilinear grid: its order, its reach, and how it continues past its ends."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from xinterp.arrays import Array, DType, Flags, Floats, Indices
from xinterp.errors import XinterpError, warn

CIRCLE = 360.0
POLE = 90.0
RADIAN = float(np.degrees(1))

# Positions nearer than this share of a step are one place written twice, as 0 and 359.99999 are.
SAME_PLACE = 1e-3
# Relative error of float64 positions, with room for what np.arange and 360-degree shifts add.
_DOUBLE_ROUNDING = 1e-13
_GAP = 3.5


@dataclass(frozen=True)
class Axis:
    """Nodes in ascending order, each pointing at its place in the stored data.

    The data are never sorted or padded. Nodes past a seam or a pole are further entries here that point
    back into the data. The first and last entries bound no cell and serve only a cubic's outer taps;
    at a regional edge they are placeholders of no weight.
    """

    name: Hashable
    size: int
    nodes: Floats
    stored: Indices
    over_pole: Flags
    continues: tuple[bool, bool]
    low: float
    high: float
    wraps: bool
    rounding: float
    """How far past `low` or `high` a position is still on the edge."""
    snap: float
    """How near a node a position is on it."""

    @property
    def closed(self) -> bool:
        """Whether this is a longitude axis that goes all the way round."""
        return self.wraps and self.continues[0]

    def distinct(self, limit: float = np.inf) -> Indices:
        """The entries of `nodes` that are each place once: no repeated seam, and no padding past `limit`."""
        inner = np.arange(1, self.nodes.size - 1)
        nodes = self.nodes[inner]
        if not self.closed:
            real = ~self.over_pole[inner] & (np.abs(nodes) <= limit + self.rounding) & (nodes <= self.high)
            return inner[real]
        # Padding lies on both sides, so the turn that is kept is the middle one.
        margin = SAME_PLACE * np.diff(self.nodes).min()
        start = nodes[np.abs(nodes - (self.low + self.high - CIRCLE) / 2 - margin).argmin()]
        return np.asarray(inner[(nodes >= start) & (nodes < start + CIRCLE - margin)])

    def warn_of_gap(self) -> None:
        """Where an otherwise even axis leaps, part of the grid was probably dropped."""
        steps = np.diff(nodes := self.nodes[1:-1])
        if steps.size < 6 or steps.max() <= _GAP * steps.min() or steps.max() <= _GAP * (usual := np.median(steps)):
            return
        if np.mean(np.abs(steps / usual - 1) < 0.05) >= 0.8:
            at = steps.argmax()
            warn(
                f"The axis {self.name!r} leaps from {nodes[at]:g} to {nodes[at + 1]:g}, and values between are made up "
                "from the two sides. If part of the grid was dropped, mask it instead, as .where() does without drop."
            )

    def tolerating(self, rounding: float, snap: float = 0.0) -> "Axis":
        """This axis, allowing also for the precision of a target's coordinates."""
        # A coarse dtype must never blur one node into the next.
        step = float(np.diff(self.nodes).min())
        return replace(
            self,
            rounding=max(self.rounding, rounding),
            snap=max(self.snap, min(snap, 0.01 * step)),
        )


def wrapped(degrees: Array) -> Array:
    """The same angles, from -180 up to 180."""
    return (degrees + CIRCLE / 2) % CIRCLE - CIRCLE / 2


def rounding_of(dtype: DType, magnitude: float) -> float:
    """The error to expect in a position of that type and size."""
    relative = float(np.finfo(dtype).eps) if dtype.kind == "f" else 0.0
    return max(relative, _DOUBLE_ROUNDING) * magnitude


def snap_of(values: Array, magnitude: float) -> float:
    """Like `rounding_of`, but float32 values that are exact binary fractions carry no extra error."""
    if values.dtype.itemsize >= 8 or np.all(values.astype(np.float64) * 1024 % 1 == 0):
        return _DOUBLE_ROUNDING * magnitude
    largest = float(np.nanmax(np.abs(values), initial=0))
    return max(rounding_of(values.dtype, largest) / 2, _DOUBLE_ROUNDING * magnitude)


def finite_positions(name: Hashable, values: Array) -> Floats:
    positions = values.astype(np.float64)
    if positions.size == 0:
        raise XinterpError(
            f"The axis {name!r} is empty. If it came from .sel(), give the slice in the axis's own direction."
        )
    bad = np.flatnonzero(~np.isfinite(positions))
    if bad.size:
        raise XinterpError(
            f"The axis {name!r} holds {positions[bad[0]]} at index {bad[0]}, and every node needs a position. "
            "Correct the coordinate or drop that node."
        )
    return positions


def ascending_order(name: Hashable, positions: Floats) -> Indices:
    """Stored indices from the lowest position to the highest; refuses an axis that is not monotonic."""
    steps = np.diff(positions)
    order = np.arange(positions.size)
    if np.all(steps > 0):
        return order
    if np.all(steps < 0):
        return order[::-1]
    if np.any(steps == 0):
        at = int(np.argmax(steps == 0))
        raise XinterpError(
            f"The axis {name!r} has the value {positions[at]:g} repeated, at index {at} and {at + 1}. "
            f"Nodes must be distinct: use .drop_duplicates({name!r})."
        )
    at = int(np.argmax(steps * (np.sign(np.median(steps)) or np.sign(steps[0])) < 0))
    raise XinterpError(
        f"The axis {name!r} is not sorted: {positions[at + 1]:g} follows {positions[at]:g} at index {at + 1}. "
        f"Nodes must rise or fall throughout: use .sortby({name!r})."
    )


def bounded_axis(name: Hashable, values: Array, nodes: Floats, stored: Indices, magnitude: float) -> Axis:
    """An axis that stops at its first and last node."""
    low, high = float(nodes[0]), float(nodes[-1])
    if nodes.size == 1:
        nodes, stored = np.array([low, low + magnitude]), np.repeat(stored, 2)
    padded = np.concatenate([[2 * nodes[0] - nodes[1]], nodes, [2 * nodes[-1] - nodes[-2]]])
    axis = Axis(
        name=name,
        size=values.size,
        nodes=padded,
        stored=np.concatenate([stored[:1], stored, stored[-1:]]),
        over_pole=np.zeros(padded.size, dtype=bool),
        continues=(False, False),
        low=low,
        high=high,
        wraps=False,
        rounding=_DOUBLE_ROUNDING * magnitude,
        snap=0.0,
    )
    largest = float(np.abs(values).max())
    return axis.tolerating(rounding_of(values.dtype, largest), snap_of(values, magnitude))


def plane_axis(name: Hashable, values: Array) -> Axis:
    positions = finite_positions(name, values)
    order = ascending_order(name, positions)
    return bounded_axis(name, values, positions[order], order, float(np.abs(positions).max()) or 1.0)
