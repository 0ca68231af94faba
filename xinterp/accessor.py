"""The ``.pinterp`` accessor. Methods import what they need when called, so that importing xinterp is cheap."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Generic, TypeAlias, Union

import xarray as xr
from numpy.typing import ArrayLike

from xinterp.engine.labels import Labelled
from xinterp.engine.targets import Sites, Target
from xinterp.grids.detect import Hints
from xinterp.grids.places import Located
from xinterp.resample.options import Method, Options, Outside

if TYPE_CHECKING:
    from xinterp.resample.interpolator import Interpolator

AnyTarget: TypeAlias = Union[float, xr.DataArray, xr.Dataset, "Pinterp[xr.DataArray]", "Pinterp[xr.Dataset]"]


class Pinterp(Generic[Labelled]):
    """Latitude/longitude-aware interpolation, as ``da.pinterp`` and ``ds.pinterp``.

    Nothing here changes the source. Lazy data give lazy results.
    """

    def __init__(self, obj: Labelled, hints: Hints | None = None) -> None:
        self._obj: Labelled = obj
        self._hints = hints or Hints()

    def __call__(
        self,
        lat: Hashable | None = None,
        lon: Hashable | None = None,
        crs: object = None,
        periodic: bool | None = None,
        *,
        y: Hashable | None = None,
        x: Hashable | None = None,
    ) -> "Pinterp[Labelled]":
        """A copy of the accessor that is told what it would otherwise detect. It also serves as a target.

        Parameters
        ----------
        lat, lon
            Names of the latitude and longitude.
        crs
            A geographic CRS, which declares axes ``x`` and ``y`` to be degrees. Projected ones are refused.
        periodic
            Whether longitude closes the circle. By default the axis's own spacing decides.
        y, x
            Names of the axes of a plane.
        """
        return Pinterp(self._obj, Hints(lat, lon, y, x, crs, periodic))

    def regrid(
        self,
        target: AnyTarget,
        method: Method = "bilinear",
        *,
        skipna: bool = False,
        min_weight: float = 0.5,
        outside: Outside = "nan",
    ) -> Labelled:
        """Resample a rectilinear source to a target.

        Values are taken at the target's nodes and are not cell averages. Longitude is modulo 360, and a
        global source gives values across the seam and up to the poles.

        Parameters
        ----------
        target
            A step in degrees, `xinterp.grid`, `xinterp.points`, or any Dataset or DataArray.
        method
            "nearest", or Rec. ITU-R P.1144's "bilinear" or "bicubic" (cubic convolution, not a spline).
        skipna
            Renormalise the weights of valid nodes; otherwise a NaN node of non-zero weight gives NaN.
            Bicubic drops to bilinear next to a gap.
        min_weight
            With `skipna`, the least share of the weight that valid nodes must hold.
        outside
            Beyond the source, give "nan", the "nearest" edge value, or "raise" an error.

        Returns
        -------
        DataArray or Dataset
            The source's name, attributes and other dimensions, on the target's coordinates.

        Examples
        --------
        >>> import xinterp
        >>> dict(xinterp.examples.fof2().pinterp.regrid(2, "bicubic").sizes)
        {'lat': 90, 'lon': 180}
        """
        return self._resample(_unwrapped(target), Options(method, skipna, min_weight, outside))

    def sample(
        self,
        lat: ArrayLike,
        lon: ArrayLike,
        method: Method = "bilinear",
        *,
        skipna: bool = False,
        min_weight: float = 0.5,
        outside: Outside = "nan",
    ) -> Labelled:
        """Values at sites: `regrid` to ``xinterp.points(lat, lon)``, with the same options.

        On a plane, the two positions are y and x.

        Examples
        --------
        >>> import xinterp
        >>> xinterp.examples.fof2().pinterp.sample([51.5, -33.9], [-0.1, 151.2]).values.round(2)
        array([7.87, 8.63])
        """
        return self._resample(Sites(lat, lon), Options(method, skipna, min_weight, outside))

    def interpolator(
        self,
        method: Method = "bilinear",
        *,
        skipna: bool = False,
        min_weight: float = 0.5,
        outside: Outside = "nan",
    ) -> "Interpolator":
        """A picklable ``f(lat, lon)`` on floats and arrays, for tight loops. Options are those of `regrid`.

        It holds the source in memory from its first call.

        Examples
        --------
        >>> import xinterp
        >>> fof2 = xinterp.examples.fof2().pinterp.interpolator()
        >>> print(round(fof2(51.5, -0.1), 2))
        7.87
        """
        from xinterp.resample.interpolator import Interpolator

        return Interpolator(self._obj, self._hints, Options(method, skipna, min_weight, outside))

    def _resample(self, target: Target, options: Options) -> Labelled:
        from xinterp.resample.regrid import regrid

        return regrid(self._obj, self._hints, target, options)


def _unwrapped(target: AnyTarget) -> Target:
    return Located(target._obj, target._hints) if isinstance(target, Pinterp) else target


xr.register_dataarray_accessor("pinterp")(Pinterp)
xr.register_dataset_accessor("pinterp")(Pinterp)
