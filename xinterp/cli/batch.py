"""The weights of ``xinterp regrid``: read from a file, or made once for all the inputs that share a grid."""

import warnings
from collections import deque
from pathlib import Path
from typing import Any, cast

import xarray as xr

from xinterp.accessor import hinted, unwrapped
from xinterp.cf.detect import Hinted
from xinterp.cli.jobs import Job
from xinterp.cli.reporting import spelled
from xinterp.errors import XinterpError, XinterpWarning, check_choice
from xinterp.io.atomic import check_destination
from xinterp.io.maps import Maps
from xinterp.io.netcdf.weights import WEIGHT_FORMATS, load_weights, save_weights
from xinterp.methods import AUTO
from xinterp.resample.foreign import ForeignWeights
from xinterp.resample.options import Options
from xinterp.resample.weights import Weights


class Batch:
    def __init__(
        self,
        job: Job,
        files: list[Path],
        weights: Path | None,
        save_weights: Path | None,
        weights_format: str,
        **rules: Any,
    ) -> None:
        """`files` are the inputs and outputs, which saved weights must not replace."""
        self._options, self._to_save, self._format = Options(**rules), save_weights, weights_format
        self._known: deque[Weights] = deque(maxlen=4)
        self._saved: Weights | ForeignWeights | None = None
        if save_weights is not None:
            check_choice("weights format", weights_format, WEIGHT_FORMATS)
            if weights is not None or save_weights.resolve() in map(Path.resolve, files):
                raise XinterpError(
                    f"--save-weights {save_weights} needs a file of its own, and new weights. Choose another name, "
                    "and leave out --weights."
                )
            check_destination(save_weights, job.overwrite, job.inputs)
        if weights is None:
            self._target = unwrapped(job.target())
            return
        if self._options != Options(AUTO, self._options.skipna, self._options.min_weight) or (
            job.step and not job.bounds
        ):
            raise XinterpError("--weights fixes the method and the new grid. Leave out --method, --outside and --step.")
        target = hinted(cast(xr.Dataset, job.target())) if job.has_target else None
        with spelled(target="--like"):
            self._saved = load_weights(weights, None, target, self._options.skipna, self._options.min_weight)

    def regrid(self, source: Maps) -> xr.Dataset:
        weights = self._saved or self._weights_for(source)
        # Chunks depend on how much the maps grow.
        return weights.apply(source.chunked(weights.places / source.positions.size).dataset, source.hints)

    def _weights_for(self, source: Maps) -> Weights:
        with warnings.catch_warnings():
            # Applying them says this once more.
            warnings.filterwarnings("ignore", "Left out", XinterpWarning)
            if known := next((each for each in self._known if each.fits(source.dataset, source.hints)), None):
                return known
            if self._to_save and self._known:
                raise XinterpError(
                    "This input has another grid than the first, whose weights were saved. Regrid it apart."
                )
            made = Weights.make(Hinted(source.dataset, source.hints), self._target, self._options)
        if self._to_save:
            with spelled(format="--weights-format"):
                save_weights(made, self._to_save, self._format)
        self._known.append(made)
        return made
