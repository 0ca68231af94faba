"""Weights to one target, made once for all the sources that share a grid."""

import warnings
from collections import deque
from collections.abc import Callable
from typing import Any, cast

from xinterp.cf.detect import Hinted, Hints
from xinterp.cf.targets.choose import Wanted
from xinterp.cf.targets.regular import build_grid, spacings
from xinterp.errors import XinterpWarning
from xinterp.grids.extent import Bounds
from xinterp.resample.options import Options
from xinterp.resample.weights import Weights

_MOST_KEPT = 4


class Shelf:
    def __init__(self, target: Wanted, options: Options) -> None:
        self._target, self._options = target, options
        self._known: deque[Weights] = deque(maxlen=_MOST_KEPT)

    def covering(self, extent: Callable[[], Bounds | None]) -> "Shelf":
        """If the target is a step and there is an extent, one whose grid covers that and not each source's own."""
        if isinstance(self._target, Hinted) or callable(self._target) or (bounds := extent()) is None:
            return self
        return Shelf(Hinted(build_grid(*spacings(self._target, bounds)), Hints()), self._options)

    def weights_for(self, source: Hinted) -> Weights:
        with warnings.catch_warnings():
            # Applying them says this once more.
            warnings.filterwarnings("ignore", "Left out", XinterpWarning)
            if known := next((each for each in self._known if each.fits(cast(Any, source.obj), source.hints)), None):
                return known
            self._known.append(Weights.make(source, self._target, self._options))
        return self._known[-1]
