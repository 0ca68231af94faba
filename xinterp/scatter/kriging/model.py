"""Kriging's options, and its model of a set of stations."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Flags, Floats, Indices
from xinterp.cf.fields import Field
from xinterp.cf.values.directions import COMPONENT
from xinterp.errors import XinterpError, is_count, listed, warn
from xinterp.grids.cartesian import Cartesian
from xinterp.grids.checks import check_places
from xinterp.grids.positions import Positions, indexes_of
from xinterp.kernels.stations.kriging import Curve, Sites
from xinterp.machine.threads import run_all
from xinterp.scatter.apply import Call, Model, StationOptions
from xinterp.scatter.kriging.empirical import CURVES, empirical, usual_reach
from xinterp.scatter.kriging.fitting import without_outliers
from xinterp.scatter.kriging.network import NO_DRIFT, Network
from xinterp.scatter.kriging.surfaces import FARTHEST_DRIFT, Surfaces
from xinterp.scatter.kriging.variograms import (
    PARAMETERS,
    check_labels,
    fits_for,
    given_curve,
    parameters_of,
    unit_length,
)
from xinterp.scatter.nodes import Nodes, same_gaps

MOST_NEIGHBOURS = 1000
_LAYERS_AT_ONCE, _VALUES_AT_ONCE = 512, 2**22


@dataclass(frozen=True, eq=False)
class Options(StationOptions):
    neighbors: int | None = 24
    variogram: Any = None
    drift: Any = None

    is_linear = False
    gives_errors = True

    def __post_init__(self) -> None:
        if self.neighbors is not None and not is_count(self.neighbors):
            raise XinterpError(f"neighbors={self.neighbors!r} is not a count. Pass 1 or more, or leave it out for 24.")
        if self.drift is not None and not isinstance(self.drift, str):
            raise XinterpError(
                f"drift= takes one name, and was given a {type(self.drift).__name__}. Name a coordinate or variable "
                "that the stations and the target both have, as in drift='elevation'."
            )
        self._given(on_sphere=False)

    @property
    def states_errors(self) -> bool:
        return self.variogram is not None and not isinstance(self.variogram, xr.Dataset)

    def _given(self, on_sphere: bool) -> Curve | None:
        return given_curve(self.variogram, on_sphere) if self.states_errors else None

    def model(self, source: Positions, values: int, places: int) -> Callable[..., Model]:
        if (neighbors := min(int(self.neighbors or source.size), source.size)) > MOST_NEIGHBOURS:
            raise XinterpError(
                f"neighbors={self.neighbors} takes {neighbors:,} stations for each place, and at most "
                f"{MOST_NEIGHBOURS:,} can be solved for. Pass fewer: beyond a few dozen they hardly change the result."
            )
        given = self._given(source.geographic)
        return functools.partial(Kriging, geographic=source.geographic, neighbors=neighbors, given=given)

    def settings(self, obj: xr.DataArray | xr.Dataset, field: Field) -> xr.Variable | None:
        if not isinstance(self.variogram, xr.Dataset):
            return None
        component = (obj[field.name] if isinstance(obj, xr.Dataset) else obj).encoding.get(COMPONENT)
        if component and component.is_turned:
            warn(
                f"{listed(component.names)} are turned to east and north and fitted anew, since variogram= describes "
                "them along their grid. To choose their variogram, give a model."
            )
            return None
        check_labels(self.variogram, indexes_of(obj))
        return fits_for(self.variogram, field)


@dataclass(frozen=True)
class _Batch:
    """Layers with the same valid stations."""

    layers: Indices
    valid: Flags
    """For each node."""
    values: Floats
    """(layer, valid node)"""
    surfaces: Surfaces | None
    """None for a single node, to which nothing can be fitted."""


class Kriging:
    """Stations at one position count as one, with the mean of their values."""

    def __init__(
        self, y: Array, x: Array, drift: Array | None = None, *, geographic: bool, neighbors: int, given: Curve | None
    ) -> None:
        self._nodes, self._neighbors, self._given = Nodes(y, x, geographic), neighbors, given
        self._index = self._nodes.index
        self._drift = None if drift is None else _finite(drift, "stations'")

    def _with_drift(self, values: Floats, label: str) -> Floats:
        if self._drift is None:
            return values
        placed = self._nodes.stations
        held = np.asarray(~np.isnan(values).all(axis=0))[placed]
        if (lost := placed[held & np.isnan(self._drift[placed])]).size:
            if lost.size == held.sum() and np.isnan(self._drift[placed]).all():
                raise XinterpError("The drift is missing at every station. Give it values, or leave out drift=.")
            warn(f"{label} is left out at {lost.size} station(s) without a drift; the first is at index {lost.min()}.")
        return np.where(np.isnan(self._drift), np.nan, values)

    def _for_each_batch(self, values: Floats, call: Call, work: Callable[[_Batch], None]) -> None:
        merged, present = self._nodes.merged(values, "mean", call.label), ~np.isnan(values)
        size = max(1, min(_LAYERS_AT_ONCE, _VALUES_AT_ONCE // self._index.size))
        batches = [
            np.array(layers[at : at + size]) for layers in same_gaps(present) for at in range(0, len(layers), size)
        ]
        side_by_side, doubts = len(batches) >= 2 * call.threads, set[str]()

        def run(layers: Indices) -> None:
            valid = ~np.isnan(merged[layers[0]])
            if not valid.any():
                return
            own, surfaces = merged[layers][:, valid], None
            if valid.sum() > 1 or self._given:
                drift = self._drift_at_nodes(present[layers[0]], valid)
                network = Network(self._index, valid, drift, 1 if side_by_side else call.threads)
                fits = None if call.settings is None else call.settings[layers]
                surfaces = Surfaces(network, np.ascontiguousarray(own), self._neighbors, self._given, fits)
            work(_Batch(layers, valid, own, surfaces))
            doubts.update(_doubts_about(surfaces, call.label) if surfaces else ())

        run_all(run, batches, call.threads if side_by_side else 1)
        for doubt in sorted(doubts):
            warn(doubt)

    def _drift_at_nodes(self, present: Flags, valid: Flags) -> Floats:
        if self._drift is None:
            return NO_DRIFT
        return np.asarray(self._nodes.merged(np.where(present, self._drift, np.nan)[None], "mean", "")[0, valid])

    def interpolate(self, values: Floats, y: Array, x: Array, out: Array, call: Call) -> None:
        check_places(y, x, self._index.on_sphere)
        values, with_errors = self._with_drift(values, call.label), len(out) > 1
        spots = Cartesian(y, x, self._index.on_sphere, nearby=True)
        drift = None if call.drift is None else _finite(call.drift, "target's")
        beyond: list[tuple[float, float, float]] = []

        def fill_batch(batch: _Batch) -> None:
            surfaces = batch.surfaces
            known = NO_DRIFT if surfaces is None else surfaces.network.drift

            def fill(part: slice) -> None:
                points = spots.block(part).points()
                wanted = NO_DRIFT if drift is None else drift[spots.places(part)]
                nowhere = np.isnan(points).any(axis=0) | (drift is not None and np.isnan(wanted))
                if surfaces is None:
                    made = np.full((len(out), batch.layers.size, nowhere.size), np.nan)
                    made[0] = batch.values
                else:
                    made = surfaces.at(Sites(points, within_reach(wanted) if known.size else NO_DRIFT), with_errors)
                made[..., nowhere] = np.nan
                spots.put(out, batch.layers, part, made)

            def within_reach(wanted: Floats) -> Floats:
                near = wanted.clip(low - FARTHEST_DRIFT * (high - low), high + FARTHEST_DRIFT * (high - low))
                beyond.extend((far, low, high) for far in wanted[np.abs(near - wanted) > 0][:1])
                return near

            low, high = known.min(initial=np.inf), known.max(initial=-np.inf)
            if surfaces is None:
                return fill(slice(0, spots.size))
            surfaces.prepare(with_errors)
            return surfaces.network.in_blocks(fill, spots.size, max(self._neighbors, batch.layers.size))

        self._for_each_batch(values, call, fill_batch)
        if beyond:
            far, low, high = max(beyond, key=lambda each: abs(each[0] - each[1]))
            warn(
                f"The target's drift reaches {far:g}, and the stations' lies from {low:g} to {high:g}. It is cut off "
                f"at {FARTHEST_DRIFT} times that width beyond them. Check its units and its missing values."
            )

    def leave_one_out(self, values: Floats, out: Array, call: Call) -> None:
        values, nodes, with_errors = self._with_drift(values, call.label), self._nodes, len(out) > 1
        # After the value and any error comes the noise of a single report.
        made = np.full((len(out) + 1, len(values), self._index.size), np.nan)

        def fill_batch(batch: _Batch) -> None:
            if (surfaces := batch.surfaces) is None or surfaces.network.size == 1:
                return

            def fill(part: slice) -> None:
                where = batch.layers[:, None], valid[part]
                made[:-1, *where], made[-1, *where] = surfaces.without_each(part, with_errors)

            valid = np.flatnonzero(batch.valid)
            surfaces.prepare(with_errors)
            surfaces.network.in_blocks(fill, valid.size, max(self._neighbors, batch.layers.size))

        self._for_each_batch(values, call, fill_batch)
        made, (twins, counts) = made[..., nodes.node_of], nodes.twins(values)
        made[0] = np.where(counts > 0, twins, made[0])
        if with_errors:
            made[1] = np.where(counts > 0, made[-1] * np.sqrt(1 + 1 / np.maximum(counts, 1)), made[1])
        out[..., nodes.stations] = np.where(np.isnan(values[:, nodes.stations]), np.nan, made[:-1])

    def describe(self, values: Floats, call: Call, bins: int, reach: float | None) -> Floats:
        """(layer, number): the PARAMETERS, the slope on the drift, and then each of the CURVES."""
        out = np.full((len(values), len(PARAMETERS) + 1 + len(CURVES) * bins), np.nan)
        unit = unit_length(self._index.on_sphere)

        def fill(batch: _Batch) -> None:
            if (surfaces := batch.surfaces) is None:
                return
            network = surfaces.network
            curves = empirical(network, surfaces.rest, bins, reach / unit if reach else usual_reach(network))
            curves[0] *= unit
            for at, cleaned in enumerate(without_outliers(surfaces.rest, network)):
                factor = surfaces.trials.variance_factor(cleaned, curve := surfaces.curves[at])
                fit = parameters_of(curve, factor, network.on_sphere)
                out[batch.layers[at]] = *fit, *surfaces.slopes[at], *curves[:, at].ravel()

        self._for_each_batch(self._with_drift(values, call.label), call, fill)
        return out


def _finite(drift: Array, whose: str) -> Floats:
    drift = np.asarray(drift, np.float64).ravel()
    if np.isinf(drift).any():
        raise XinterpError(f"The {whose} drift is infinite at index {np.isinf(drift).argmax()}. Replace that with NaN.")
    return drift


def _doubts_about(surfaces: Surfaces, label: str) -> list[str]:
    doubts = {
        f"{label} is kriged without its drift, which is the same among each station's neighbours, and so shows no "
        "slope. Leave out drift=, or name one that varies.": surfaces.ignores_drift,
        f"{label} overshoots: under this variogram, results leave the data's range by more than its width. Give it a "
        "nugget, or leave out variogram= to have one fitted.": surfaces.overshoots,
        f"{label} may be further off than its error says: over a third of the places are farther from any station "
        "than the distances at which the stations test each other. Keep the target near the stations, or if they lie "
        "in tracks or clusters, bin them first.": surfaces.untested_share > 1 / 3,
    }
    return [doubt for doubt, holds in doubts.items() if holds]
