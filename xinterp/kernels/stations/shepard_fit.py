"""Each node's radius and quadratic in Renka's modified Shepard method, by the rules of TOMS 660."""

import math
from typing import NamedTuple

import numpy as np

from xinterp.arrays import Flags, Floats, Indices
from xinterp.kernels.toolkit.jit import kernel, step
from xinterp.kernels.toolkit.small_systems import SIZE, cholesky, substitute, truncated_inverse
from xinterp.kernels.toolkit.tangent import offset
from xinterp.kernels.tree import Neighbours

MOST_NEIGHBOURS = 40
# Relative, on squared distances.
TIE_TOLERANCE = 1e-5
# On the squared radius, where the neighbours run out.
GROWTH = 1.1
_CONDITIONING = 0.01

# A nodal function is a row: the coefficients of u^2, uv, v^2, u and v, and then these.
VALUE, RADIUS, LOWEST, HIGHEST, FIELDS = 5, 6, 7, 8, 9

_NEEDS_MORE = -1


class Jobs(NamedTuple):
    """Nodes to fit."""

    nodes: Indices
    lists: Indices
    """Which list of neighbours is each one's."""
    skips: Indices
    """A neighbour to leave out, or -1."""
    layers: Indices
    """The layer of each, or -1 for every layer."""


class Layers(NamedTuple):
    values: Floats
    """(layer, node)"""
    counts: Indices
    """(layer, 3): nq, nw, and how many neighbours may be looked at."""
    repeats: Flags
    """Whether a layer has the same gaps as the one before, and so the same systems."""


class _Work(NamedTuple):
    near: Floats
    """(neighbour, 3): u, v and squared distance of the valid neighbours."""
    chosen: Indices
    rows: Floats
    """(equation, 6): the five weighted terms, and the weight."""
    normal: Floats
    factor: Floats
    vectors: Floats


class _System(NamedTuple):
    equations: int
    radius: float
    length: float
    damping: float
    truncated: bool


@step
def _next_break(near: Floats, count: int, after: int) -> int:
    """How many neighbours lie before the first break past `after`; `count` if there is none."""
    for j in range(after, count):
        if near[j, 2] - near[j - 1, 2] >= TIE_TOLERANCE * near[j, 2]:
            return j
    return count


@step
def _squared_radius(near: Floats, count: int, inside: int) -> float:
    return float(near[inside, 2] if inside < count else GROWTH * near[count - 1, 2])


@step
def _add_rows(work: _Work, start: int, stop: int, radius: float, length: float) -> None:
    for j in range(start, stop):
        u, v, distance = work.near[j, 0] / length, work.near[j, 1] / length, math.sqrt(work.near[j, 2])
        weight, row = (radius - distance) / (radius * distance), work.rows[j]
        row[0], row[1], row[2] = weight * u * u, weight * u * v, weight * v * v
        row[3], row[4], row[5] = weight * u, weight * v, weight
        for a in range(SIZE):
            for b in range(a + 1):
                work.normal[a, b] += row[a] * row[b]


@step
def _build(work: _Work, count: int, nq: int, nw: int, most: int, on_sphere: bool) -> _System:
    """Factor the node's least-squares system, from `count` of the `most` neighbours that it may use."""
    near, whole = work.near, count == most
    last_seen = _next_break(near, count, max(nq, nw))
    if last_seen == count and not whole:
        return _System(_NEEDS_MORE, 0.0, 0.0, 0.0, False)
    influence = math.sqrt(_squared_radius(near, count, _next_break(near, count, nw)))
    equations, total = _next_break(near, count, nq), 0.0
    for j in range(equations):
        total += near[j, 2]
    length, radius = math.sqrt(total / equations), math.sqrt(_squared_radius(near, count, equations))
    # Renka's damping rows are 1 in the coordinates' units. On the sphere the unit is the node's own radius.
    damping = 1 / radius**2 if on_sphere else 1.0
    influence = min(influence, math.pi) if on_sphere else influence
    for a in range(SIZE):
        for b in range(SIZE):
            work.normal[a, b] = 0.0
    _add_rows(work, 0, equations, radius, length)
    # The first enlargement takes two neighbours or more if the search for the radii went past the next one.
    least_step = 2 if min(last_seen + 1, count) > equations + 1 else 1
    damped = False
    while not cholesky(work.normal, work.factor, (_CONDITIONING / radius) ** 2):
        if damped:
            _truncate(work, equations, radius)
            return _System(equations, influence, length, 0.0, True)
        if equations == most:
            damped = True
            for a in range(3):
                work.normal[a, a] += damping
            continue
        more, least_step = _next_break(near, count, equations + least_step), 1
        if more == count and not whole:
            return _System(_NEEDS_MORE, 0.0, 0.0, 0.0, False)
        # Rows already in the system keep their weights, as in TOMS 660.
        radius = math.sqrt(_squared_radius(near, count, more))
        _add_rows(work, equations, more, radius, length)
        equations = more
    return _System(equations, influence, length, damping if damped else 0.0, False)


@step
def _truncate(work: _Work, equations: int, radius: float) -> None:
    """Keep only the terms that the neighbours support: along a line, a parabola that is flat across it."""
    # With uv scaled by root two, the least norm is the same in every direction.
    scale = (1.0, math.sqrt(2.0), 1.0, 1.0, 1.0)
    for a in range(SIZE):
        for b in range(SIZE):
            work.normal[a, b] = 0.0
            for j in range(equations):
                work.normal[a, b] += work.rows[j, a] * work.rows[j, b] * scale[a] * scale[b]
    truncated_inverse(work.normal, work.factor, (_CONDITIONING / radius) ** 2)
    for a in range(SIZE):
        for b in range(SIZE):
            work.factor[a, b] *= scale[a] * scale[b]


@step
def _solve(work: _Work, system: _System, values: Floats, own: float, out: Floats) -> None:
    """The normal equations, and one step of refinement, which wins back the digits that they lose."""
    solution, change = work.vectors[0], work.vectors[1]
    for a in range(SIZE):
        solution[a] = 0.0
    lowest = highest = own
    for _ in range(2):
        for a in range(SIZE):
            change[a] = -system.damping * solution[a] if a < 3 else 0.0
        for j in range(system.equations):
            value, row = values[work.chosen[j]], work.rows[j]
            lowest, highest = min(lowest, value), max(highest, value)
            residual = row[5] * (value - own)
            for a in range(SIZE):
                residual -= row[a] * solution[a]
            for a in range(SIZE):
                change[a] += row[a] * residual
        if not system.truncated:
            substitute(work.factor, change)
        for a in range(SIZE):
            if system.truncated:
                for b in range(SIZE):
                    solution[a] += work.factor[a, b] * change[b]
            else:
                solution[a] += change[a]
    for a in range(SIZE):
        out[a] = solution[a] / (system.length**2 if a < 3 else system.length)
    out[VALUE], out[RADIUS], out[LOWEST], out[HIGHEST] = own, system.radius, lowest, highest


@step
def _turn_back(out: Floats, c: float, s: float) -> None:
    """From axes whose first has the direction (c, s) to east and north."""
    uu, uv, vv, u, v = out[0], out[1], out[2], out[3], out[4]
    out[0], out[2] = uu * c * c - uv * c * s + vv * s * s, uu * s * s + uv * c * s + vv * c * c
    out[1] = 2 * (uu - vv) * c * s + uv * (c * c - s * s)
    out[3], out[4] = u * c - v * s, u * s + v * c


@kernel
def fit(
    points: Floats, frames: Floats, layers: Layers, jobs: Jobs, found: Neighbours, out: Floats, unsettled: Flags
) -> None:
    """Fill out[row, job], which starts as zeros: a row for every layer, or one if each job has its own layer.

    A job is unsettled where its list holds too few valid neighbours to decide.
    """
    on_sphere, longest = frames.size > 0, 0
    for count in found.counts:
        longest = max(longest, count)
    offsets = np.empty((longest, 3))
    work = _Work(
        np.empty((MOST_NEIGHBOURS, 3)),
        np.empty(MOST_NEIGHBOURS, np.int64),
        np.empty((MOST_NEIGHBOURS, SIZE + 1)),
        np.empty((SIZE, SIZE)),
        np.empty((2 * SIZE, SIZE)),
        np.empty((2, SIZE)),
    )
    system, c, s = _System(0, 0.0, 0.0, 0.0, False), 1.0, 0.0
    for job in range(jobs.nodes.size):
        node, which = jobs.nodes[job], jobs.lists[job]
        listed = found.points[found.starts[which] : found.starts[which] + found.counts[which]]
        for j in range(listed.size if job == 0 or which != jobs.lists[job - 1] else 0):
            u, v, distance = offset(
                points, frames, node, points[0, listed[j]], points[1, listed[j]], points[2, listed[j]]
            )
            offsets[j, 0], offsets[j, 1], offsets[j, 2] = u, v, distance * distance
        for row in range(out.shape[0]):
            layer = row if jobs.layers[job] < 0 else jobs.layers[job]
            values, (nq, nw, most) = layers.values[layer], layers.counts[layer]
            if np.isnan(values[node]):
                continue
            if row == 0 or not layers.repeats[layer]:
                count = 0
                for j in range(listed.size):
                    if count < most and listed[j] != jobs.skips[job] and not np.isnan(values[listed[j]]):
                        u, v, square = offsets[j, 0], offsets[j, 1], offsets[j, 2]
                        if count == 0 and on_sphere:
                            # The tests of conditioning depend on the axes, so these follow the data and not north.
                            c, s = u / math.sqrt(square), v / math.sqrt(square)
                        work.near[count, 0], work.near[count, 1] = c * u + s * v, c * v - s * u
                        work.near[count, 2], work.chosen[count] = square, listed[j]
                        count += 1
                system = _build(work, count, nq, nw, most, on_sphere)
            unsettled[row, job] = system.equations == _NEEDS_MORE
            if system.equations != _NEEDS_MORE:
                _solve(work, system, values, values[node], out[row, job])
                _turn_back(out[row, job], c, s)
