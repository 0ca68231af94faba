"""The choices of each method, checked."""

from dataclasses import dataclass, fields
from typing import Any, Literal, get_args

from xinterp.errors import XinterpError, check_choice, check_flag, is_count, is_number, listed, suggestion

ScatterMethod = Literal["idw", "shepard"]
Distance = Literal["haversine", "geodesic", "planar"]
Duplicates = Literal["raise", "mean"]

SCATTER_METHODS: tuple[ScatterMethod, ...] = get_args(ScatterMethod)
DISTANCES: tuple[Distance, ...] = get_args(Distance)
DUPLICATES: tuple[Duplicates, ...] = get_args(Duplicates)

FEWEST_NODES = 6


@dataclass(frozen=True)
class IdwOptions:
    power: float = 2.1
    neighbors: int | None = None
    radius: float | None = None
    min_neighbors: int = 1
    distance: Distance = "haversine"

    def __post_init__(self) -> None:
        check_choice("distance", self.distance, DISTANCES)
        if not is_number(self.power) or self.power <= 0:
            raise XinterpError(f"power={self.power!r} would not weight by nearness. Pass a number above 0.")
        if self.neighbors is not None and not is_count(self.neighbors):
            raise XinterpError(f"neighbors={self.neighbors!r} is not a count. Pass 1 or more, or leave it out.")
        if self.radius is not None and not (is_number(self.radius) and self.radius > 0):
            raise XinterpError(f"radius={self.radius!r} is not a distance. Pass a number above 0, or leave it out.")
        if not is_count(self.min_neighbors):
            raise XinterpError(f"min_neighbors={self.min_neighbors!r} is not a count. Pass 1 or more.")
        if self.neighbors is not None and self.min_neighbors > self.neighbors:
            raise XinterpError(
                f"min_neighbors={self.min_neighbors} is more than neighbors={self.neighbors}, so no place could get "
                "a value. Lower the one or raise the other."
            )


@dataclass(frozen=True)
class ShepardOptions:
    nq: int | None = None
    nw: int | None = None
    bounded: bool = False
    duplicates: Duplicates = "raise"

    def __post_init__(self) -> None:
        check_choice("duplicates", self.duplicates, DUPLICATES)
        check_flag("bounded", self.bounded)
        self.check_counts(41)

    def check_counts(self, nodes: int) -> None:
        if nodes < FEWEST_NODES:
            raise XinterpError(
                f"Shepard's method needs at least {FEWEST_NODES} distinct stations with a value, and there are "
                f"{nodes}. Use idw for so few."
            )
        most = min(40, nodes - 1)
        for name, count, least in (("nq", self.nq, 5), ("nw", self.nw, 1)):
            if count is not None and not (is_count(count) and least <= count <= most):
                reason = f" with {nodes} distinct stations" if most < 40 else ""
                raise XinterpError(
                    f"{name}={count!r} is out of range{reason}. Pass a whole number from {least} to {most}, "
                    "or leave it out for the default."
                )


def options_for(method: str, given: dict[str, Any]) -> IdwOptions | ShepardOptions:
    check_choice("method", method, SCATTER_METHODS)
    kind = IdwOptions if method == "idw" else ShepardOptions
    known = [field.name for field in fields(kind)]
    for name in given.keys() - known:
        raise XinterpError(
            f"{name}= is not an option of {method} here.{suggestion(name, known)} Its options are {listed(known)}."
        )
    return kind(**given)
