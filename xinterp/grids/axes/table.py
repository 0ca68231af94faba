"""Turn an axis into the table that kernels read, and positions into nodes and weights."""

import math

import numpy as np

from xinterp.arrays import Array, Flags, Floats, Indices, read_only
from xinterp.errors import XinterpError
from xinterp.grids.axes.axis import CIRCLE, Axis
from xinterp.kernels.pointwise import AxisTable, nearest_nodes, tabulate

# Parts of an uneven axis for each of its cells: with more, fewer guesses fall back on a search.
_GUESSES_PER_CELL = 8
# An axis is even if no node is further than this, relatively, from where arithmetic puts it.
_EVEN = 2e-15


def axis_table(axis: Axis, degree: int, outside: str) -> AxisTable:
    nodes = axis.nodes
    steps = np.diff(nodes[1:-1])
    parts = steps.size * (1 if np.ptp(steps) <= 1e-6 * steps[0] else _GUESSES_PER_CELL)
    width = (nodes[-2] - nodes[1]) / parts
    straight = nodes[1] + width * np.arange(-1, nodes.size - 1)
    is_even = bool(parts == steps.size and np.abs(nodes - straight).max() <= _EVEN * np.abs(nodes).max())
    # On an even axis, arithmetic leaves nothing to guess.
    middles = nodes[1] + width * (np.arange(0 if is_even else parts) + 0.5)
    return AxisTable(
        nodes=nodes,
        stored=axis.stored.astype(np.uint32),
        over_pole=axis.over_pole,
        slopes=_slopes(axis) if degree > 1 else np.empty((0, 8)),
        even=is_even,
        guess=(nodes[2:-2].searchsorted(middles) + 1).astype(np.int32),
        guess_start=float(nodes[1]),
        guess_scale=float(1 / width),
        low=axis.low,
        high=axis.high,
        reach=math.inf if outside == "nearest" else axis.rounding,
        snap=axis.snap,
        period=CIRCLE if axis.wraps else 0.0,
    )


def _slopes(axis: Axis) -> Floats:
    """Each node's slope is that of the parabola through it and its neighbours, or the last three at an edge."""
    steps = np.diff(axis.nodes)
    before, width, after = steps[:-2], steps[1:-1], steps[2:]
    slopes = np.zeros((axis.nodes.size, 8))
    cells = slopes[1:-2]
    cells[:, 0:3] = _parabola_slope(before, width, at=0.0)
    cells[:, 5:8] = _parabola_slope(width, after, at=0.0)
    if not axis.continues[0]:
        cells[0, 0:4] = 0.0, *_parabola_slope(width[:1], after[:1], at=-width[0])[0]
    if not axis.continues[1]:
        cells[-1, 4:8] = *_parabola_slope(before[-1:], width[-1:], at=width[-1])[0], 0.0
    cells *= width[:, None]
    return slopes


def _parabola_slope(left: Floats, right: Floats, at: float) -> Floats:
    """Weights of nodes at -left, 0 and right in the derivative, at `at`, of the parabola through them."""
    first = (2 * at - right) / (left * (left + right))
    last = (2 * at + left) / (right * (left + right))
    return np.stack([first, -first - last, last], axis=-1)


def as_positions(values: Array) -> Floats:
    """Flat float64 positions, in the one array type that kernels are compiled for."""
    return read_only(np.ascontiguousarray(values, np.float64).reshape(-1))


def nearest_indices(table: AxisTable, positions: Floats) -> Indices:
    """The stored index nearest each position, or -1 outside."""
    out = np.empty(positions.size, np.intp)
    nearest_nodes(table, as_positions(positions), out)
    return out


def neighbours(table: AxisTable, positions: Floats, cubic: bool) -> tuple[Indices, Floats]:
    """For each position and tap: the node's entry in the table, and its weight."""
    cells, weights = np.empty(positions.size, np.intp), np.empty((positions.size, 4))
    tabulate(table, as_positions(positions), cubic, cells, weights)
    taps = slice(0, 4) if cubic else slice(1, 3)
    return (cells[:, None] + np.arange(-1, 3))[:, taps].copy(), weights[:, taps].copy()


def stencils(table: AxisTable, positions: Floats, cubic: bool) -> tuple[Indices, Flags, Floats]:
    """For each position and tap: the stored index, whether it is over a pole, and a weight that is never zero."""
    slots, weights = neighbours(table, positions, cubic)
    # A tap of no weight takes half of the heaviest one's node, so it can bring in no NaN and needs no branch.
    for tap in range(weights.shape[1]):
        (idle,) = np.nonzero(weights[:, tap] == 0)
        heaviest = np.abs(weights[idle]).argmax(axis=1)
        weights[idle, heaviest] /= 2
        weights[idle, tap], slots[idle, tap] = weights[idle, heaviest], slots[idle, heaviest]
    return table.stored[slots], table.over_pole[slots], weights


def require_inside(axis: Axis, table: AxisTable, positions: Array) -> None:
    outside = (nearest_indices(table, positions) < 0) & ~np.isnan(positions)
    if outside.any():
        raise XinterpError(
            f"The target position {positions[outside.argmax()]:.10g} is outside the source, whose {axis.name!r} "
            f"covers {axis.low:g}..{axis.high:g} ({np.count_nonzero(outside)} of {outside.size} are outside). "
            "Pass outside='nan' to get NaN there, or outside='nearest' for the edge value."
        )
