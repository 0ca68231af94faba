"""`Regridder`: resampling weights that are made once, and can be saved."""

from typing import TYPE_CHECKING, Literal, cast

from xinterp.accessor import AnyTarget, Data, hinted, unwrapped
from xinterp.cf.chunks import storable
from xinterp.cf.detect import Hints
from xinterp.grids.positions import Labelled
from xinterp.io.archive import PathLike
from xinterp.methods import Outside
from xinterp.resample.options import Options

if TYPE_CHECKING:
    from xinterp.resample.foreign import ForeignWeights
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

    _weights: "Weights | ForeignWeights"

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
        given = hinted(data)
        hints = given.hints
        if hints.grid is None:
            hints = Hints(vectors=hints.vectors, angles=hints.angles)
        return storable(self._weights.apply(cast(Labelled, given.obj), hints))

    def __repr__(self) -> str:
        return f"<xinterp.Regridder {self._weights}>"

    def to_netcdf(self, path: PathLike, format: Literal["xinterp", "scrip"] = "xinterp") -> None:
        """Save the weights, for `open_regridder`.

        Parameters
        ----------
        format
            "xinterp" keeps everything, with the options and the target's labels. "scrip" is the plain matrix, which
            ``cdo remap`` and NCO apply too.
        """
        from xinterp.io.netcdf.weights import save_weights

        save_weights(self._weights, path, format)


def open_regridder(
    path: PathLike,
    *,
    source: Data | None = None,
    target: Data | None = None,
    skipna: bool = False,
    min_weight: float = 0.5,
) -> Regridder:
    """Read what `Regridder.to_netcdf` saved, or a weight file from ESMF, xESMF, SCRIP or CDO.

    The arguments after `path` are for those others, whose weights are applied as they stand.

    Parameters
    ----------
    source, target
        The two grids, where the file has only the matrix. Without a target, results lie along ``cell``.
    skipna, min_weight
        As for ``.pinterp.regrid``.
    """
    from xinterp.io.netcdf.weights import load_weights

    regridder = Regridder.__new__(Regridder)
    grids = (None if each is None else hinted(each) for each in (source, target))
    regridder._weights = load_weights(path, next(grids), next(grids), skipna, min_weight)
    return regridder
