"""`Regridder`: resampling weights that are made once, and can be saved."""

from typing import TYPE_CHECKING, cast

from xinterp.accessor import AnyTarget, Data, hinted, unwrapped
from xinterp.grids.positions import Labelled
from xinterp.io.archive import PathLike
from xinterp.methods import Outside
from xinterp.resample.options import Options

if TYPE_CHECKING:
    from xinterp.resample.weights import Weights


class Regridder:
    """``regrid`` with its weights made now: call it on any data that lie on the source's grid. It can be pickled.

    Parameters
    ----------
    source
        Anything with the source's coordinates, or a configured accessor such as ``ds.pinterp(crs=...)``.
    target, method, skipna, min_weight, outside
        As for ``.pinterp.regrid``.

    Examples
    --------
    >>> import xinterp
    >>> fof2 = xinterp.examples.fof2()
    >>> Regridder(fof2, 5.0, "conservative")(fof2 * 2).shape
    (36, 72)
    """

    _weights: "Weights"

    def __init__(
        self,
        source: Data,
        target: AnyTarget,
        method: str = "bilinear",
        *,
        skipna: bool = False,
        min_weight: float = 0.5,
        outside: Outside = "nan",
    ) -> None:
        from xinterp.resample.weights import Weights

        self._weights = Weights.make(hinted(source), unwrapped(target), Options(method, skipna, min_weight, outside))

    def __call__(self, data: Labelled) -> Labelled:
        """Resample `data`. Data on another grid are refused, even if it has the same shape."""
        return self._weights.apply(cast(Labelled, hinted(data).obj))

    def __repr__(self) -> str:
        plan = self._weights.plans[0]
        return (
            f"<xinterp.Regridder {plan.options.method}: {plan.grid.positions.sizes} to {plan.target.positions.sizes}>"
        )

    def to_netcdf(self, path: PathLike) -> None:
        """Save the weights with the coordinates that they belong to, for `open_regridder`."""
        from xinterp.io.netcdf.weights import save_weights

        save_weights(self._weights, path)


def open_regridder(path: PathLike) -> Regridder:
    """Read what `Regridder.to_netcdf` saved."""
    from xinterp.io.netcdf.weights import load_weights

    regridder = Regridder.__new__(Regridder)
    regridder._weights = load_weights(path)
    return regridder
