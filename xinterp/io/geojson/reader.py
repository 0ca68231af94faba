"""Make a target of regions, from GeoJSON (RFC 7946) or whatever can present itself as that."""

import itertools
import json
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Array, Floats, sums_by
from xinterp.cf.conventions import GEOGRAPHIC
from xinterp.cf.layouts.geometries import geometry_variables
from xinterp.errors import XinterpError, is_number, listed, suggestion, warn
from xinterp.grids.axes.axis import CIRCLE, POLE
from xinterp.grids.cartesian import Cartesian, coordinates_of
from xinterp.grids.kinds.regions import Shapes
from xinterp.io.archive import PathLike, locate
from xinterp.io.text import decode

_LABELS = ("name", "NAME", "Name")


def regions(shapes: Any, *, name: str | None = None) -> xr.Dataset:
    """Countries, basins or other polygons, to use as the target of "conservative" or "sum".

    Edges are straight in degrees, as in GeoJSON. A region may have holes and several parts, and may overlap others.
    One that crosses the antimeridian is cut there, or runs on past 180.

    Parameters
    ----------
    shapes
        A GeoJSON file or dict; anything with ``__geo_interface__``, such as a GeoDataFrame; or a list of those.
    name
        The property that labels them. By default it is ``name`` if all have one, and else they are numbered.

    Returns
    -------
    xarray.Dataset
        Along ``region``, with each one's middle as ``lat`` and ``lon``, and its outline as CF's polygon geometry.

    Examples
    --------
    >>> square = {"type": "Polygon", "coordinates": [[[0, 0], [10, 0], [10, 10], [0, 10], [0, 0]]]}
    >>> dict(regions([square, square]).region.sizes)
    {'region': 2}
    """
    features = list(_features(_read(shapes) if isinstance(shapes, str | os.PathLike) else shapes))
    if not features:
        raise XinterpError("There are no shapes. Pass at least one Polygon or MultiPolygon.")
    labels = _labels(features, name)
    rings = [
        (at, *ring) for at, each in enumerate(features) for ring in _rings(each.get("geometry"), labels[at].item())
    ]
    owners, points, are_holes = zip(*rings, strict=True)
    made = Shapes(np.concatenate(points), np.array(list(map(len, points))), np.array(owners), np.array(are_holes))
    corners = Cartesian(made.points[:, 1], made.points[:, 0], on_sphere=True).block().points()
    middles = np.stack([sums_by(made.owners.repeat(made.counts), each) for each in corners])
    coords = {
        key: ("region", values, attrs)
        for (key, attrs), values in zip(GEOGRAPHIC, coordinates_of(middles, True), strict=True)
    }
    return xr.Dataset(geometry_variables(made, "region", len(features)), {"region": labels, **coords})


def _read(path: PathLike) -> Any:
    entry = locate(path)
    if str(entry).lower().endswith((".shp", ".gpkg", ".kml")) or entry.is_zip():
        raise XinterpError(f"{entry} is not GeoJSON. Convert it with ogr2ogr, or pass what geopandas.read_file gives.")
    try:
        return json.loads(decode(entry.read(), entry))
    except (json.JSONDecodeError, RecursionError) as error:
        raise XinterpError(f"{entry} is not GeoJSON ({error}). Check that it was saved whole.") from None


def _features(shapes: Any) -> Iterator[Mapping[str, Any]]:
    shapes = getattr(shapes, "__geo_interface__", shapes)
    if isinstance(shapes, list | tuple | np.ndarray):
        for each in shapes:
            yield from _features(each)
    elif not isinstance(shapes, Mapping) or "type" not in shapes:
        raise XinterpError(f"{shapes!r:.60} is no shape. Pass GeoJSON, or an object with __geo_interface__.")
    elif shapes["type"] == "FeatureCollection":
        yield from _features(shapes.get("features", []))
    else:
        yield shapes if shapes["type"] == "Feature" else {"geometry": shapes}


def _labels(features: list[Mapping[str, Any]], name: str | None) -> Array:
    tables: list[Mapping[str, Any]] = [
        each["properties"] if isinstance(each.get("properties"), Mapping) else {} for each in features
    ]
    if name is None:
        name = next((key for key in _LABELS if all(table.get(key) is not None for table in tables)), None)
    if name is None:
        return np.arange(len(features))
    for at, table in enumerate(tables):
        if table.get(name) is None:
            raise XinterpError(
                f"Shape {at} has no property {name!r}.{suggestion(name, table)} Choose name= from {listed(table)}."
            )
    values = [table[name] for table in tables]
    return np.array(values if all(is_number(each) and abs(each) < 2**63 for each in values) else list(map(str, values)))


def _rings(geometry: Any, label: object) -> list[tuple[Floats, bool]]:
    """Each ring of a region, and whether it is a hole."""

    def polygons(part: Any) -> Iterator[Any]:
        kind = part.get("type") if isinstance(part, Mapping) else None
        if kind == "GeometryCollection":
            yield from itertools.chain.from_iterable(map(polygons, part["geometries"]))
        elif kind in ("Polygon", "MultiPolygon"):
            yield from [part["coordinates"]] if kind == "Polygon" else part["coordinates"]

    try:
        rings = [
            (np.array([at[:2] for at in ring], float).reshape(-1, 2), bool(place))
            for each in polygons(geometry)
            for place, ring in enumerate(each)
        ]
    except (KeyError, TypeError, ValueError) as error:
        raise XinterpError(
            f"The region {label!r} is not valid GeoJSON ({error!s:.80}). Each ring lists [lon, lat] pairs."
        ) from None
    if not rings:
        kind = geometry.get("type") if isinstance(geometry, Mapping) else None
        raise XinterpError(
            f"The region {label!r} has no area: its geometry is {kind}. Keep only polygons; for points, use sample."
        )
    return [(_checked(ring, label), is_hole) for ring, is_hole in rings]


def _checked(ring: Floats, label: object) -> Floats:
    ring = ring[:-1] if len(ring) > 1 and np.array_equal(ring[0], ring[-1]) else ring
    if len(ring) < 3:
        raise XinterpError(
            f"The region {label!r} has a ring of {len(ring)} corner(s), and a ring needs 3. Mend or drop it."
        )
    if not np.all(sound := (np.abs(ring) <= (2 * CIRCLE, POLE + 1e-6)).all(axis=1)):
        raise XinterpError(
            f"The region {label!r} has the corner {ring[sound.argmin()].tolist()}, which is no [lon, lat] in degrees. "
            "Put longitude first, and convert projected shapes, as .to_crs(4326) does."
        )
    steps = np.abs(np.diff(ring[:, 0], append=ring[:1, 0]))
    if np.any((steps > CIRCLE / 2) & (steps < CIRCLE - 0.01)):
        warn(
            f"The region {label!r} has an edge {steps.max():g} degrees long, which as in GeoJSON runs the long way "
            "round. If it crosses the antimeridian, cut it there, or write its longitudes on past 180."
        )
    return np.clip(ring, (-np.inf, -POLE), (np.inf, POLE))
