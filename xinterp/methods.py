"""The table of methods. Refusals, ``--help``, ``xinterp info`` and the manual are all worded from it."""

import importlib
from dataclasses import dataclass
from typing import Any, Literal

from xinterp.grids.grid import Grid, Need

AUTO = "auto"
"""Stands for the method that suits each variable: its own, or else one of these."""
DEFAULT_METHOD, LABEL_METHOD, MEAN_METHOD, AMOUNT_METHOD = "bilinear", "nearest", "conservative", "sum"
MAJORITY_METHOD = "mode"

Outside = Literal["nan", "nearest", "raise"]
Distance = Literal["haversine", "geodesic", "planar"]
Duplicates = Literal["raise", "mean"]
Statistic = Literal["mean", "sum", "count", "min", "max", "std", "median"]


@dataclass(frozen=True)
class Method:
    gives: str
    needs: Need
    module: str
    """Under `resample` it has `links`, and under `scatter` its `Options`. It is imported at first use."""
    degree: int = 0
    """Of the polynomial through the nodes."""
    blends: bool = True
    overshoots: bool = False
    shares_out: bool = False
    """Whether it takes amounts for each cell, and keeps their total."""
    predicts: bool = True
    """Whether it gives values away from the source's nodes, and so can be cross-validated."""

    @property
    def code(self) -> Any:
        return importlib.import_module(f"xinterp.{self.module}")


_POLYNOMIAL = "resample.methods.polynomial"

METHODS = {
    "nearest": Method("the nearest node's value", Need.NODES, _POLYNOMIAL, blends=False),
    "bilinear": Method("P.1144's blend of the four nodes round each place", Need.PATCHES, _POLYNOMIAL, degree=1),
    "bicubic": Method("P.1144's cubic convolution", Need.ROWS, _POLYNOMIAL, degree=3, overshoots=True),
    "conservative": Method("each target cell's mean, by area", Need.CELLS, "resample.methods.conservative"),
    "conservative2": Method(
        "the same to second order, with no new extreme", Need.CELLS, "resample.methods.conservative2"
    ),
    "sum": Method(
        "amounts per cell, shared out by area so that their total is kept",
        Need.CELLS,
        "resample.methods.totals",
        overshoots=True,
        shares_out=True,
    ),
    "mode": Method(
        "the class with the largest area in each target cell", Need.CELLS, "resample.methods.mode", blends=False
    ),
    "idw": Method("a mean of the stations, weighted by inverse distance", Need.NODES, "scatter.idw"),
    "shepard": Method("Renka's modified quadratic Shepard surface", Need.NODES, "scatter.shepard", overshoots=True),
    "krige": Method(
        "kriging, with a fitted variogram and an error", Need.NODES, "scatter.kriging.model", overshoots=True
    ),
    "bin": Method("a statistic of the points in each target cell", Need.NODES, "scatter.bins.binning", predicts=False),
}
GRID_METHODS = tuple(name for name, method in METHODS.items() if method.module.startswith("resample."))
CELL_METHODS = tuple(name for name in GRID_METHODS if METHODS[name].needs is Need.CELLS)
POINT_METHODS = tuple(name for name in GRID_METHODS if name not in CELL_METHODS)
STATION_METHODS = tuple(name for name in METHODS if name not in GRID_METHODS)
SURFACE_METHODS = tuple(name for name in STATION_METHODS if METHODS[name].predicts)


def methods_for(grid: Grid | type[Grid]) -> list[str]:
    offered = grid.offers if isinstance(grid, type) else set(filter(grid.can_give, Need))
    return [name for name in GRID_METHODS if METHODS[name].needs in offered]
