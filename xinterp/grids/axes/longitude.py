"""Longitude axes: where they start, and whether they close the circle."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from xinterp.arrays import Array, Floats, Indices
from xinterp.errors import XinterpError
from xinterp.grids.axes.axis import CIRCLE, SAME_PLACE, Axis, ascending_order, bounded_axis, finite_positions

# A grid that lacks one column has a seam of two steps; a step that does not divide 360 leaves up to 1.5.
_WIDEST_SEAM = 1.5
# A step this many times any other is the part of the globe that a regional grid lacks.
_HOLE = 3.0


def longitude_axis(name: Hashable, values: Array, periodic: bool | None) -> Axis:
    nodes, stored = _unwrapped(name, finite_positions(name, values))
    if nodes[-1] - nodes[0] > 2 * CIRCLE:
        raise XinterpError(
            f"The longitude {name!r} runs from {nodes[0]:g} to {nodes[-1]:g}, more than twice round the globe. "
            "Correct it to degrees, or name the axes of a plane with .pinterp(y=..., x=...)."
        )
    closed, hole = _coverage(nodes)
    if hole is not None and not periodic:
        nodes, stored = _starting_after(hole, nodes, stored)
    axis = replace(bounded_axis(name, values, nodes, stored, CIRCLE), wraps=True)
    return _closing(axis, nodes, stored) if (closed if periodic is None else periodic) else axis


def _unwrapped(name: Hashable, positions: Floats) -> tuple[Floats, Indices]:
    """Ascending nodes, undoing one jump of 360 degrees as in 170, 180, -170."""
    if (positions[1:] > positions[:-1]).all():
        return positions, np.arange(positions.size)
    for stored in (np.arange(positions.size), np.arange(positions.size)[::-1]):
        steps = np.diff(positions[stored])
        (jumps,) = np.nonzero(steps <= 0)
        if jumps.size != 1 or steps.size < 2 or steps[jumps[0]] > -CIRCLE / 2:
            continue
        at, margin = int(jumps[0]), SAME_PLACE * np.abs(steps).min()
        nodes = positions[stored] + CIRCLE * (np.arange(positions.size) > at)
        if nodes[at + 1] - nodes[at] >= -margin and nodes[-1] - nodes[0] <= CIRCLE + margin:
            # 180 followed by -180 is the seam written twice.
            repeated = [at + 1] if nodes[at + 1] - nodes[at] <= margin else []
            return np.delete(nodes, repeated), np.delete(stored, repeated)
    order = ascending_order(name, positions)
    return positions[order], order


def _coverage(nodes: Floats) -> tuple[bool, int | None]:
    """Whether the nodes close the circle, and which step, if any, is the part of the globe that they lack."""
    steps, seam = np.diff(nodes), CIRCLE - (nodes[-1] - nodes[0])
    if steps.size == 0 or (steps.size == 1 and (seam <= 0 or seam == steps[0])):
        return steps.size == 1, None
    second, largest = np.sort(np.append(steps, 0))[-2:]
    # A region across 0, cut from a 0..360 grid, is stored as 0..20, 340..359.
    if largest > _HOLE * max(second, seam):
        return False, int(steps.argmax())
    return bool(largest <= _HOLE * second and seam <= _WIDEST_SEAM * largest), None


def _starting_after(hole: int, nodes: Floats, stored: Indices) -> tuple[Floats, Indices]:
    east = np.arange(hole + 1)
    east = east[nodes[east] + CIRCLE > nodes[-1] + SAME_PLACE * np.diff(nodes).min()]
    west = np.arange(hole + 1, nodes.size)
    return np.append(nodes[west] - CIRCLE, nodes[east]), np.append(stored[west], stored[east])


def _closing(axis: Axis, nodes: Floats, stored: Indices) -> Axis:
    """Continue `axis` round the globe, keeping any repeated or padded columns that it brings."""
    margin = SAME_PLACE * np.diff(nodes).min(initial=CIRCLE)
    # Of each other turn of the globe, only the nodes next to the two ends matter.
    shifts = CIRCLE * np.array([[-2], [-1], [1], [2]])
    near = nodes.searchsorted(np.where(shifts < 0, nodes[0], nodes[-1]) - shifts) + np.arange(-3, 4)
    near = near.clip(0, nodes.size - 1)
    order = (turns := (nodes[near] + shifts).ravel()).argsort(kind="stable")
    turns, sources = turns[order], stored[near.ravel()[order]]
    distinct = np.diff(turns, prepend=-np.inf) > margin
    before = np.flatnonzero(distinct & (turns < nodes[0] - margin))[-1:]
    after = np.flatnonzero(distinct & (turns > nodes[-1] + margin))[:2]
    extended = np.concatenate([turns[before], nodes, turns[after]])
    return replace(
        axis,
        nodes=extended,
        stored=np.concatenate([sources[before], stored, sources[after]]),
        over_pole=np.zeros(extended.size, dtype=bool),
        continues=(True, True),
        high=max(axis.high, axis.low + CIRCLE),
    )
