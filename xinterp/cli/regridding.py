"""The work of ``xinterp regrid``, with weights that are read, or made once for all the inputs that share a grid."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import xarray as xr

from xinterp.accessor import hinted, unwrapped
from xinterp.cf.chunks import storable
from xinterp.cf.detect import Hinted
from xinterp.cli.cautions import why_no_maps
from xinterp.cli.jobs import Job
from xinterp.cli.reporting import spelled
from xinterp.cli.sources import Layout
from xinterp.errors import XinterpError, check_choice
from xinterp.io.atomic import check_destination
from xinterp.io.groups.lookup import ROOT
from xinterp.io.groups.rebuild import rebuilt
from xinterp.io.groups.tree import Tree
from xinterp.io.maps import Maps
from xinterp.io.netcdf.weights import WEIGHT_FORMATS, load_weights, save_weights
from xinterp.io.output import holds_groups
from xinterp.resample.foreign import ForeignWeights
from xinterp.resample.options import Options
from xinterp.resample.shelf import Shelf
from xinterp.resample.weights import Weights


class Regridding:
    def __init__(
        self,
        job: Job,
        files: list[Path],
        layout: Layout,
        names: Sequence[str],
        weights: Path | None,
        save_weights: Path | None,
        weights_format: str,
        fill: float | None,
        **rules: Any,
    ) -> None:
        """`files` are the inputs and outputs, which saved weights must not replace."""
        self._layout, self._names = layout, names
        self._options, self._to_save, self._format = Options(**rules), save_weights, weights_format
        self._fill, self._only_fills = fill, fill is not None and not (job.has_target or weights or save_weights)
        self._shelf: Shelf | None = None
        self._stored: Weights | None = None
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
            self._shelf = None if self._only_fills else Shelf(unwrapped(job.target()), self._options)
            return
        if not self._options.is_auto or self._options.outside != "nan" or (job.step and not job.bounds):
            raise XinterpError("--weights fixes the method and the new grid. Leave out --method, --outside and --step.")
        target = hinted(cast(xr.Dataset, job.target())) if job.has_target else None
        with spelled(target="--like"):
            self._saved = load_weights(weights, None, target, self._options.skipna, self._options.min_weight)

    def __call__(self, job: Job) -> None:
        with self._layout.tree(job.source) as tree:
            sources, shelf = self._sources(job, tree)
            if self._keeps_groups(job):
                results = tree.each(sources, lambda source: self._regrid(source, shelf))
                job.write_tree(rebuilt(tree, results))
            else:
                results = {ROOT: self._regrid(sources[ROOT], shelf)}
                job.write(results[ROOT])
            job.warn_if_blank(
                {name: source.fields for name, source in sources.items()},
                lambda: why_no_maps(list(sources.values()), next(iter(results.values())), self._options),
                results,
            )

    def prepare(self, job: Job) -> None:
        """Make the weights for this input, and read none of its maps."""
        if self._shelf is not None:
            with self._layout.tree(job.source) as tree:
                sources, shelf = self._sources(job, tree)
                for source in sources.values():
                    self._weights_for(source, cast(Shelf, shelf))

    def finish(self, job: Job) -> None:
        """Weights are still due where --resume found every output made."""
        if self._to_save and self._stored is None:
            self.prepare(job)

    def _keeps_groups(self, job: Job) -> bool:
        return self._layout.group is None and holds_groups(job.output)

    def _sources(self, job: Job, tree: Tree) -> tuple[dict[str, Maps], Shelf | None]:
        if self._keeps_groups(job):
            sources = tree.chosen(self._names, with_terms=True)
            return sources, self._shelf and self._shelf.covering(lambda: tree.nested_extent(sources))
        source = tree.one(self._layout.group, self._names, with_terms=True)
        moved = job.ionex_target(lambda: source.extent)
        return {ROOT: source}, self._shelf if moved is None else Shelf(unwrapped(moved), self._options)

    def _regrid(self, source: Maps, shelf: Shelf | None) -> xr.Dataset:
        if self._only_fills:
            return storable(source.for_computing().filled(self._fill).dataset)
        weights = self._saved or self._weights_for(source, cast(Shelf, shelf))
        # Chunks depend on how much the maps grow.
        return weights.apply(
            source.for_computing(weights.places / source.positions.size).filled(self._fill).dataset, source.hints
        )

    def _weights_for(self, source: Maps, shelf: Shelf) -> Weights:
        if self._stored is not None:
            if self._stored.fits(source.dataset, source.hints):
                return self._stored
            raise XinterpError(
                "These maps have another grid than the first, whose weights were saved. Regrid them apart."
            )
        weights = shelf.weights_for(Hinted(source.dataset, source.hints))
        if self._to_save:
            with spelled(format="--weights-format"):
                save_weights(weights, self._to_save, self._format)
            self._stored = weights
        return weights
