"""Each method's leave-one-out error on one set of stations, for choosing among them."""

import math
import warnings
from collections.abc import Hashable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xinterp.cf.detect import Hints
from xinterp.cf.fields import Field, fields_of
from xinterp.cf.grid import as_stations
from xinterp.cf.split import Parts
from xinterp.errors import XinterpError, XinterpWarning
from xinterp.grids.positions import Positions
from xinterp.scatter.interpolate import Source, cross_validate, option_names, station_options
from xinterp.scatter.nodes import Nodes

# Each is also tried with those of the user's options that it has.
_TRIED: tuple[tuple[str, dict[str, Any]], ...] = (
    ("idw", {}),
    ("idw", {"neighbors": 12}),
    ("idw", {"neighbors": 6, "power": 1.5}),
    ("shepard", {}),
    ("shepard", {"bounded": True}),
    ("krige", {}),
)
# With more stations than this, the exact sum over them all would take minutes.
_MANY_STATIONS = 30_000


class Score(NamedTuple):
    method: str
    options: dict[str, Any]
    reports: int = 0
    """That it predicts."""
    errors: tuple[float, ...] = ()
    """Their mean, root mean square, median and largest size."""
    within: float = math.nan
    """The share that lies within the method's own error."""
    refusal: str = ""


def scores(obj: xr.Dataset, hints: Hints, given: Mapping[str, Any]) -> Iterator[tuple[Field, list[Score]]]:
    """For each variable, the best first. Repeats at a position are merged, or each would be predicted by its twin."""
    drift = station_options("krige", {"drift": given.get("drift")})
    parts, found = Parts(obj, hints), dict[Hashable, tuple[Field, list[tuple[xr.Dataset, Hints, bool]]]]()
    for part, own_hints, positions in parts.pieces:
        source = Source(part, as_stations(positions), drift)
        y, x = (each.to_numpy() for each in source.positions.paired())
        nodes = Nodes(y, x, source.positions.geographic)
        fields = fields_of(source.data, source.positions)
        for name, field in fields.items():
            alone = source.data.drop_vars([each for each in fields if each != name])
            merged = alone.assign({name: _merged(field, nodes, source.positions)})
            piece = merged, own_hints.among({name}), nodes.stations.size > nodes.index.size
            found.setdefault(name, (field, []))[1].append(piece)
    for name, (field, pieces) in found.items():
        tried = [_score(name, pieces, *each) for each in _trials(given, field.grid.size)]
        yield field, sorted(tried, key=lambda each: each.errors[:1] or (math.inf,))


def _trials(given: Mapping[str, Any], stations: int) -> list[tuple[str, dict[str, Any]]]:
    trials: list[tuple[str, dict[str, Any]]] = []
    for method, usual in _TRIED:
        names = option_names(method)
        own = {name: value for name, value in given.items() if name in names}
        for options in (usual, usual | own):
            uses_all = "tolerance" in names and not {"neighbors", "radius", "distance"} & options.keys()
            options = {"tolerance": 1e-4} | options if uses_all and stations > _MANY_STATIONS else options
            if not any(method == other and _are_same(options, theirs) for other, theirs in trials):
                trials.append((method, options))
    return trials


def _are_same(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    return first.keys() == second.keys() and all(
        first[key] is second[key] or first[key] == second[key] for key in first
    )


def _merged(field: Field, nodes: Nodes, positions: Positions) -> xr.Variable:
    """With each position's mean at the first of its stations that has a value, and NaN at the others."""
    ordered = field.blendable(field.values()).transpose(..., *positions.dims)
    values = ordered.to_numpy().reshape(-1, positions.size)
    totals, counts = (each[:, nodes.node_of] for each in nodes.totals(values))
    valid = ~np.isnan(values[:, nodes.stations])
    before = np.cumsum(valid, axis=1) - valid
    is_first = valid & (before == before[:, np.searchsorted(nodes.node_of, nodes.node_of)])
    means = np.full(values.shape, np.nan, np.result_type(values, float))
    means[:, nodes.stations] = np.where(is_first, totals / np.maximum(counts, 1), np.nan)
    return field.restored(xr.Variable(ordered.dims, means.reshape(ordered.shape), ordered.attrs))


def _score(name: Hashable, pieces: list[tuple[xr.Dataset, Hints, bool]], method: str, options: dict[str, Any]) -> Score:
    gives_errors = station_options(method, {}).gives_errors
    try:
        with warnings.catch_warnings():
            # What a method leaves out shows in its count.
            warnings.simplefilter("ignore", XinterpWarning)
            more = {"error": True} if gives_errors else {}
            results = [cross_validate(data, hints, method, options | more) for data, hints, _ in pieces]
    except XinterpError as error:
        return Score(method, options, refusal=str(error))
    sizes = np.abs(np.concatenate([each[name].to_numpy().ravel() for each in results]))
    used, within = ~np.isnan(sizes), math.nan
    if not used.any():
        return Score(method, options, refusal="It predicts no station from the others.")
    if gives_errors:
        errors = np.concatenate([each[f"{name}_error"].to_numpy().ravel() for each in results])
        within = float(np.mean(sizes[used] <= errors[used]))
    if "duplicates" in option_names(method) and any(has_repeats for *_, has_repeats in pieces):
        options = options | {"duplicates": "mean"}
    sizes = sizes[used]
    figures = sizes.mean(), np.sqrt(np.mean(sizes**2)), np.median(sizes), sizes.max()
    return Score(method, options, sizes.size, tuple(map(float, figures)), within)
