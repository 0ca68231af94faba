"""Find the way of writing a block that takes the fewest bytes, by trying some."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from xinterp.eof.coded.bases import LONGEST_WITH_MODES, MOST_MODES, Basis, Kind, Modes
from xinterp.eof.coded.block import Block
from xinterp.eof.coded.layers import MOST_COARSENESS, Bases, Transform
from xinterp.machine.threads import run_all

# Over more steps than this, rounding in the bases could use up the margin that is left for it.
_MOST_STEPS = 2.0**24
# Prediction takes several times as long to read, so in haste it must save this much a node, or this share.
_WORTH_WAITING_BYTES, _WORTH_WAITING_SHARE = 0.2 / 8, 1 / 3
# A block whose bytes for each node are within this factor of another's is written in the same way.
_ALIKE = 1.5
_CARES = (0, 1, 2, 4)


@dataclass(frozen=True)
class Layers:
    """For each axis a kind of basis and a number of modes."""

    kinds: tuple[Kind, ...] = (Kind.COSINE, Kind.WAVELET, Kind.WAVELET)
    modes: tuple[int, ...] = (0, 0, 0)
    coarseness: int = 5

    def along(self, axis: int, kind: Kind, modes: int = 0) -> "Layers":
        kinds, counts = list(self.kinds), list(self.modes)
        kinds[axis], counts[axis] = kind, modes
        return replace(self, kinds=tuple(kinds), modes=tuple(counts))


@dataclass(frozen=True)
class Pyramid:
    care: int


Recipe = Layers | Pyramid
Some = TypeVar("Some", bound=Recipe)


@dataclass(frozen=True)
class Choice:
    recipe: Recipe
    bytes_per_node: float


class Search:
    """The result depends on the block and the calls made, and not on the threads."""

    def __init__(self, block: Block, threads: int, *, in_haste: bool) -> None:
        self._block, self._threads, self._in_haste = block, threads, in_haste
        self._costs: dict[Recipe, tuple[float, str]] = {}
        self._modes: dict[tuple[int, Kind], Modes] = {}
        self._lock = threading.Lock()
        self._best: Recipe | None = None
        self.data, self.steps = block.as_flat()

    @property
    def choice(self) -> Choice | None:
        return None if self._best is None else Choice(self._best, len(self.data) / self._block.nodes)

    def follow(self, choice: Choice | None) -> None:
        """Do as for another block, and look a little further if this one turns out otherwise."""
        if self._block.is_flat:
            return
        recipe = Layers() if choice is None else choice.recipe
        if self._block.largest > _MOST_STEPS:
            recipe = Pyramid(0)
        self._cheapest([recipe])
        if choice is None or not 1 / _ALIKE < len(self.data) / self._block.nodes / choice.bytes_per_node < _ALIKE:
            if self._block.largest <= _MOST_STEPS:
                self._with_best_step(recipe if isinstance(recipe, Layers) else Layers())
            self._predict()

    def explore(self) -> None:
        if self._block.is_flat or self._block.largest > _MOST_STEPS:
            return self.follow(None)
        shape, best = self._block.cube.shape, self._with_best_step(Layers())
        for axis in (2, 1, 0):
            kinds = (Kind.COSINE, Kind.FOURIER, Kind.WAVELET if axis else Kind.NODES) if shape[axis] > 1 else ()
            best = self._cheapest(
                [best, *(best.along(axis, kind) for kind in kinds if kind != Kind.FOURIER or axis != 1)]
            )
        for axis in (0,) if self._in_haste else (0, 1, 2):
            if 2 < shape[axis] <= LONGEST_WITH_MODES and best.kinds[axis] != Kind.WAVELET:
                kind = Kind.FOURIER if best.kinds[axis] == Kind.FOURIER else Kind.COSINE
                counts = {min(count, shape[axis] - 1) for count in (6 if axis == 0 else 20, MOST_MODES)}
                best = self._cheapest([best, *(best.along(axis, kind, count) for count in counts)])
        self._with_best_step(best)
        return self._predict()

    def _predict(self) -> None:
        if self._in_haste:
            self._cheapest([Pyramid(int(8 * len(self.data) < self._block.nodes))])
        elif self._costs[self._cheapest([Pyramid(care) for care in _CARES[:2]])][0] < 1.1 * len(self.data):
            self._cheapest([Pyramid(care) for care in _CARES])

    def _with_best_step(self, best: Layers) -> Layers:
        while True:
            steps = [each for each in range(best.coarseness - 1, best.coarseness + 2) if 0 <= each <= MOST_COARSENESS]
            found = self._cheapest([replace(best, coarseness=each) for each in steps])
            # Where the cost hardly changes the terms do little, and prediction will do better.
            if self._costs[found][0] > 0.995 * self._costs[best][0] or found == best:
                return found
            best = found

    def _cheapest(self, recipes: Sequence[Some]) -> Some:
        run_all(self._try, [each for each in dict.fromkeys(recipes) if each not in self._costs], self._threads)
        return min(recipes, key=self._costs.__getitem__)

    def _try(self, recipe: Recipe) -> None:
        block, waiting = self._block, 0.0
        if isinstance(recipe, Pyramid):
            data, steps = block.as_pyramid(recipe.care)
            share = _WORTH_WAITING_SHARE / (1 - _WORTH_WAITING_SHARE)
            waiting = self._in_haste * min(_WORTH_WAITING_BYTES * block.nodes, share * len(data))
        else:
            data, steps = block.as_layers(Transform(self._bases(recipe), recipe.coarseness))
        with self._lock:
            self._costs[recipe] = len(data) + waiting, repr(recipe)
            if self._best is None or self._costs[recipe] < self._costs[self._best]:
                self._best, self.data, self.steps = recipe, data, steps

    def _bases(self, recipe: Layers) -> Bases:
        bases, step = [], Transform((), recipe.coarseness).step
        for axis, (kind, count) in enumerate(zip(recipe.kinds, recipe.modes, strict=True)):
            size = self._block.cube.shape[axis]
            if not count or size > LONGEST_WITH_MODES:
                bases.append(Basis(kind, size))
                continue
            with self._lock:
                if (axis, kind) not in self._modes:
                    self._modes[axis, kind] = Modes(self._block.cube, axis, kind)
            bases.append(self._modes[axis, kind].basis(count, 1.75 * step))
        return tuple(bases)
