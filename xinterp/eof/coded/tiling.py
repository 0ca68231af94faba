"""Cut an array into blocks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

MOST_NODES = 2**21
# What the coders add round each map, which outweighs one that is a single row.
_MARGINS = 8
_MOST_MAPS = 256
# A block has at least this many maps where there are so many, since what they share is then stored once.
_LEAST_MAPS, _USUAL_MAPS = 8, 32
SLAB_NODES = 2**24

Box = tuple[slice, ...]


@dataclass(frozen=True)
class Tiling:
    """The last `map_dims` dimensions are a map's. Blocks are numbered in C order."""

    shape: tuple[int, ...]
    block: tuple[int, ...]
    map_dims: int

    @classmethod
    def of(cls, shape: tuple[int, ...], map_dims: int) -> "Tiling":
        stack, sheet = shape[:-map_dims], shape[-map_dims:]
        nodes = math.prod(sheet)
        maps = min(max(min(SLAB_NODES // nodes, _USUAL_MAPS), MOST_NODES // nodes, _LEAST_MAPS), _MOST_MAPS)
        depths = [1] * len(stack)
        for axis in sorted(range(len(stack)), key=lambda axis: -stack[axis]):
            depths[axis] = _even_part(stack[axis], maps // math.prod(depths))
        parts = [1] * map_dims
        while True:
            tile = [-(-size // part) for size, part in zip(sheet, parts, strict=True)]
            if (tiling := cls(shape, (*depths, *tile), map_dims)).has_small_blocks:
                return tiling
            parts[int(np.argmax(tile))] += 1

    @property
    def has_small_blocks(self) -> bool:
        maps, rows, columns = self.as_cube(self.block)
        return maps * rows * columns <= MOST_NODES and maps * (rows + _MARGINS) * (columns + _MARGINS) <= 2 * MOST_NODES

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(-(-size // block) for size, block in zip(self.shape, self.block, strict=True))

    def box(self, number: int) -> Box:
        index = np.unravel_index(number, self.counts)
        triples = zip(map(int, index), self.block, self.shape, strict=True)
        return tuple(slice(at * block, min((at + 1) * block, size)) for at, block, size in triples)

    def as_cube(self, shape: tuple[int, ...]) -> tuple[int, int, int]:
        """A block's maps, rows and columns."""
        rows = shape[-2] if self.map_dims > 1 else 1
        return math.prod(shape) // (rows * shape[-1]), rows, shape[-1]

    def slabs(self) -> Iterator[tuple[Box, range]]:
        """Runs of blocks that make a box, to be read at once: a file stored in whole maps is then unpacked once."""
        counts, nodes = self.counts, math.prod(self.block)
        axis = next(at for at in range(len(counts)) if nodes * math.prod(counts[at + 1 :]) <= 1.25 * SLAB_NODES)
        inner = math.prod(counts[axis + 1 :])
        run, line = inner * max(1, SLAB_NODES // (nodes * inner)), inner * counts[axis]
        for start in range(0, math.prod(counts), line):
            for first in range(start, start + line, run):
                numbers = range(first, min(first + run, start + line))
                ends = zip(self.box(numbers[0]), self.box(numbers[-1]), strict=True)
                yield tuple(slice(low.start, high.stop) for low, high in ends), numbers


def _even_part(size: int, most: int) -> int:
    return -(-size // -(-size // most))
