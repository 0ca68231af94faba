"""Code every node of a cube to within a half, from coarse to fine, each predicted from those that are known."""

import functools

import numpy as np

from xinterp.arrays import Array, Flags, Floats, Indices
from xinterp.eof.coded.stream import Stream
from xinterp.kernels.coding.arithmetic import new_size_odds
from xinterp.kernels.coding.prediction import INPUTS, MARGIN, Lattice, Level, Predictor, code_lattice
from xinterp.kernels.toolkit.lanes import LANES

_LATTICES = ((0, 1), (1, 0), (1, 1))
_INNER = np.s_[1:, MARGIN:-MARGIN, MARGIN:-MARGIN]
MOST_CARE = 8


def code_pyramid(stream: Stream, wanted: Floats, gaps: Flags, care: int = 0) -> Floats:
    """The values as they are read. With more `care`, coarser levels are rounded more finely."""
    depth, rows, columns = wanted.shape
    care = stream.count(care, MOST_CARE)
    reach = 2.0 ** stream.count(int(max(wanted.max(), -wanted.min())).bit_length() if stream.is_writing else 0, 60)
    levels = (max(rows, columns) - 1).bit_length()
    steps = [8 / (8 + care * min(level, 4)) for level in range(levels + 1)]
    corner = np.diff(np.rint(wanted[:, 0, 0] / steps[-1]), prepend=0).reshape(1, 1, -1)
    stream.cube(corner)
    values, magnitudes = np.cumsum(corner).reshape(-1, 1, 1) * steps[-1], np.zeros((depth, 1, 1))
    odds = new_size_odds()
    models = [_new_predictor(odds) for _ in _LATTICES]
    for level in reversed(range(levels)):
        own = np.ascontiguousarray(wanted[:, :: 2**level, :: 2**level])
        skipped = gaps if level == 0 else np.zeros(own.shape, bool)
        padded, sizes = (np.zeros((depth + 1, own.shape[1] + 2 * MARGIN, own.shape[2] + 2 * MARGIN)) for _ in range(2))
        refine(values, padded[_INNER])
        sizes[_INNER][:, ::2, ::2] = magnitudes
        flat = Level(padded.reshape(depth + 1, -1), sizes.reshape(depth + 1, -1), own, skipped, steps[level], reach)
        for first, model in zip(_LATTICES, models, strict=True):
            _mirror(padded)
            padded[0] = sizes[0] = 0
            model.sums[...] /= 4
            known, older = (each @ [padded.shape[2], 1] for each in _neighbours(first))
            code_lattice(stream.coder, flat, Lattice(*first, known, older), model)
        values, magnitudes = padded[_INNER], sizes[_INNER]
    return np.asarray(values)


def _new_predictor(odds: Array) -> Predictor:
    weights, sums = np.zeros((2, INPUTS // LANES, LANES)), np.zeros((2, (INPUTS + 1) * INPUTS // LANES, LANES))
    size_weights = np.multiply.outer([0.05, 0.03], np.ones((2, LANES)))
    return Predictor(odds, size_weights, weights, sums, weights[0].copy(), sums[0].copy())


def refine(coarse: Floats, out: Floats) -> None:
    """Put `coarse` on the even nodes, and means between them. A last odd node repeats the one before."""
    out[:, ::2, ::2] = coarse
    for lines in (out[:, ::2].swapaxes(1, 2), out):
        even, odd = lines[:, ::2], lines[:, 1::2]
        between = np.add(even[:, :-1], even[:, 1:], out=odd[:, : even.shape[1] - 1])
        between /= 2
        odd[:, even.shape[1] - 1 :] = even[:, -1:]


def _mirror(padded: Floats) -> None:
    """Fill the margin with reflections in the outermost nodes."""
    for lines in (padded, padded.swapaxes(1, 2)):
        sources = MARGIN + np.pad(np.arange(lines.shape[1] - 2 * MARGIN), MARGIN, "reflect")
        lines[:, :MARGIN], lines[:, -MARGIN:] = lines[:, sources[:MARGIN]], lines[:, sources[-MARGIN:]]


@functools.cache
def _neighbours(first: tuple[int, int]) -> tuple[Indices, Indices]:
    """(neighbour, 2): steps to the nodes that are known, nearest first; and to those of them on earlier lattices."""
    reach = range(-MARGIN, MARGIN + 1)
    # Of equally near ones, opposites stand together.
    steps = sorted(
        ((y, x) for y in reach for x in reach), key=lambda s: (s[0] ** 2 + s[1] ** 2, max(s, (-s[0], -s[1])))
    )
    lattices = {step: ((first[0] + step[0]) % 2, (first[1] + step[1]) % 2) for step in steps}
    known = [step for step in steps if (lattices[step], step) < (first, (0, 0))]
    return np.array(known), np.array([step for step in known if lattices[step] != first])
