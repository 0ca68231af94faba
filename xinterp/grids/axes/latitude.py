"""Latitude axes: whether they reach the poles, and the rows that lie beyond."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from xinterp.arrays import Array, Floats, Indices
from xinterp.errors import XinterpError
from xinterp.grids.axes.axis import CIRCLE, POLE, SAME_PLACE, Axis, ascending_order, bounded_axis, finite_positions

# Rows past a pole are padding up to these limits; more of them mean that this is no latitude.
_PADDING_ROWS = 4
_REGIONAL_PADDING_DEGREES = 5.0


def latitude_axis(name: Hashable, values: Array, *, closed_circle: bool) -> Axis:
    positions = finite_positions(name, values)
    stored = ascending_order(name, positions)
    nodes = positions[stored]
    _refuse_impossible(name, nodes, closed_circle)
    axis = bounded_axis(name, values, nodes, stored, CIRCLE)
    if not closed_circle or nodes.size < 2:
        return axis
    south, south_stored = _beyond_north(-nodes[::-1], stored[::-1])
    north, north_stored = _beyond_north(nodes, stored)
    kept = slice(1 if south.size else 0, -1 if north.size else None)
    return replace(
        axis,
        nodes=np.concatenate([-south[::-1], axis.nodes[kept], north]),
        stored=np.concatenate([south_stored[::-1], axis.stored[kept], north_stored]),
        over_pole=np.concatenate([np.ones(south.size, bool), axis.over_pole[kept], np.ones(north.size, bool)]),
        continues=(south.size > 0, north.size > 0),
        low=min(axis.low, -POLE) if south.size else axis.low,
        high=max(axis.high, POLE) if north.size else axis.high,
    )


def _beyond_north(nodes: Floats, stored: Indices) -> tuple[Floats, Indices]:
    """The two rows that follow the last, seen across the pole; none if it stops over a step short."""
    step = nodes[-1] - nodes[-2]
    mirrored = 2 * POLE - nodes[::-1]
    beyond = np.flatnonzero(mirrored > nodes[-1] + SAME_PLACE * step)[:2]
    reaches = POLE - nodes[-1] <= step * (1 + SAME_PLACE)
    # One row suffices where the pole is itself a node, since it then bounds no cell.
    if not reaches or beyond.size < (1 if nodes[-1] >= POLE else 2):
        beyond = beyond[:0]
    return mirrored[beyond], stored[::-1][beyond]


def _refuse_impossible(name: Hashable, nodes: Floats, closed_circle: bool) -> None:
    excess = np.abs(nodes) - POLE
    rows = max(np.count_nonzero(nodes > POLE), np.count_nonzero(nodes < -POLE))
    allowed = POLE / 2 if closed_circle else _REGIONAL_PADDING_DEGREES
    if rows > _PADDING_ROWS or excess.max() > allowed or excess.min() > 1e-4:
        raise XinterpError(
            f"The latitude {name!r} reaches {nodes[excess.argmax()]:g}, outside -90..90. If latitude and "
            "longitude are swapped, name them with .pinterp(lat=..., lon=...); on a plane, use y= and x=."
        )
