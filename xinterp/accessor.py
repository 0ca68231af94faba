"""The ``.pinterp`` accessor. Methods import what they need when called, so that importing xinterp is cheap."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeAlias, Union, overload

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xinterp.cf.chunks import storable
from xinterp.cf.detect import Hinted, Hints
from xinterp.cf.targets.choose import Wanted, sites
from xinterp.cf.targets.regular import Steps
from xinterp.eof.options import Basis, Criterion, Gaps, Minimized, Truncation
from xinterp.errors import XinterpError, check_flag
from xinterp.grids.positions import Labelled
from xinterp.io.archive import PathLike
from xinterp.methods import Distance, Duplicates, Outside, Statistic
from xinterp.resample.options import Options

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from xinterp.resample.interpolator import Interpolator
    from xinterp.scatter.parts import Part

Data: TypeAlias = Union[xr.DataArray, xr.Dataset, "Pinterp[xr.DataArray]", "Pinterp[xr.Dataset]"]
AnyTarget: TypeAlias = float | Steps | Data
Variogram: TypeAlias = xr.Dataset | Mapping[str, Any]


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
        grid: "xr.Dataset | xr.DataArray | PathLike | None" = None,
        vectors: Sequence[tuple[Hashable, Hashable]] | None = None,
        angles: Sequence[Hashable] | None = None,
    ) -> "Pinterp[Labelled]":
        """A copy of the accessor that is told what it would otherwise detect. It also serves as a target.

        Parameters
        ----------
        lat, lon
            Names of the latitude and longitude.
        crs
            The CRS of the axes, as whatever pyproj accepts. It takes the place of a grid mapping.
        periodic
            Whether longitude closes the circle. By default the axis's own spacing decides.
        y, x
            Names of the axes under `crs`, or without it of a bare plane.
        grid
            A Dataset or a file that has the positions and cells which these data lack. The names above are its own.
        vectors
            Pairs of components along the grid's own x and y, such as ``[("u", "v")]``, beside any that the file
            marks. They come out eastward and northward. ``()`` leaves every component as it is.
        angles
            The variables that are bearings, and blend round the circle, in place of those detected. ``()`` is none.
        """
        hints = Hints(lat, lon, y, x, crs, periodic, vectors=vectors, angles=angles)
        if grid is None:
            return Pinterp(self._obj, hints)
        from xinterp.cf.layouts.borrowed import on_grid_of
        from xinterp.io.formats import read_maps

        if isinstance(grid, xr.DataArray):
            grid = grid.coords.to_dataset()
        elif not isinstance(grid, xr.Dataset):
            grid = read_maps(grid)
        return Pinterp(*on_grid_of(self._obj, replace(hints, grid=grid)))

    def regrid(
        self,
        target: AnyTarget,
        method: str = "bilinear",
        *,
        skipna: bool = False,
        min_weight: float = 0.5,
        outside: Outside = "nan",
    ) -> Labelled:
        """Resample a source on any kind of grid to a target.

        Longitude is modulo 360, and a global source gives values across the seam and up to the poles.

        Parameters
        ----------
        target
            A step in degrees, `xinterp.grid`, `points`, `healpix` or `regions`, or any Dataset or DataArray.
        method
            At the target's nodes: "nearest", or Rec. ITU-R P.1144's "bilinear" or "bicubic" (cubic convolution, not a
            spline). Over its cells: the mean by "conservative" or, to second order, "conservative2"; the "sum" of
            amounts; or the "mode", the class with the largest area. "auto" chooses for each variable, as the
            commands do.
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
        return self._resample(unwrapped(target), Options(method, skipna, min_weight, outside))

    def cell_area(self) -> xr.DataArray:
        """Square metres of the cells that "conservative" uses, on a sphere of radius 6371.0088 km.

        A halo cell that repeats another has 0, as has a node with no cell. A Dataset gives its most used grid's.

        Examples
        --------
        >>> import xinterp
        >>> print(f"{xinterp.healpix(2).pinterp.cell_area().sum():.4e}")
        5.1007e+14
        """
        from xinterp.resample.cells.areas import cell_area

        return cell_area(self._obj, self._hints)

    def fill(self, max_distance: float | None = None) -> Labelled:
        """Give each missing node the value of the nearest valid one in its own map, by distance on the sphere.

        Parameters
        ----------
        max_distance
            In kilometres, or on a plane in its units. A node with no value so near stays missing.

        Examples
        --------
        >>> import xinterp
        >>> fof2 = xinterp.examples.fof2()
        >>> fof2.where(fof2 < 12).pinterp.fill().isnull().sum().item()
        0
        """
        from xinterp.resample.fill import fill

        return storable(fill(self._obj, self._hints, max_distance))

    def sample(
        self,
        lat: ArrayLike,
        lon: ArrayLike,
        method: str = "bilinear",
        *,
        time: Any = None,
        level: Mapping[Hashable, ArrayLike] | None = None,
        corotate: bool = False,
        skipna: bool = False,
        min_weight: float = 0.5,
        outside: Outside = "nan",
    ) -> Labelled:
        """Values at sites: `regrid` to ``xinterp.points(lat, lon)``, with the same options.

        On a plane, the two positions are y and x.

        Parameters
        ----------
        time
            One time for each point, or one for all: datetime64, cftime or ISO text. Values are linear between the
            maps on either side, and times beyond the maps follow `outside`.
        level
            A vertical coordinate's name, with one value for each point or one for all, as in ``{"height": 350}``.
            Values are linear in height, or in the logarithm of pressure. The coordinate may differ from column to
            column, and values beyond its levels follow `outside`.
        corotate
            Turn each map with the Sun, by 15 degrees an hour, as IONEX recommends.

        Examples
        --------
        >>> import xinterp
        >>> xinterp.examples.fof2().pinterp.sample([51.5, -33.9], [-0.1, 151.2]).values.round(2)
        array([7.87, 8.63])
        """
        options = Options(method, skipna, min_weight, outside)
        check_flag("corotate", corotate)
        if time is None and corotate:
            raise XinterpError("corotate=True turns the maps to each point's time. Pass time= too.")
        if time is None and level is None:
            return self._resample(sites(lat, lon), options)
        from xinterp.resample.track.sample import sample_track

        return storable(sample_track(self._obj, self._hints, lat, lon, time, level, corotate, options))

    def stencil(
        self, lat: ArrayLike, lon: ArrayLike, method: str = "bilinear", *, outside: Outside = "nan"
    ) -> xr.Dataset:
        """Each site's surrounding nodes, for recipes that adjust them before they are blended.

        ``(value * weight).sum("node", skipna=False)`` is what `sample` gives. So that this holds, a missing node
        of zero weight has the value 0.

        Returns
        -------
        xarray.Dataset
            ``value`` (or each variable of a Dataset), ``weight``, ``node_lat`` and ``node_lon``, along ``node``.

        Examples
        --------
        >>> import xinterp
        >>> xinterp.examples.fof2().pinterp.stencil(0, 3.75).weight.values
        array([0.375, 0.125, 0.375, 0.125])
        """
        from xinterp.resample.stencil import stencil

        return storable(stencil(self._obj, self._hints, lat, lon, Options(method, outside=outside)))

    def profile(
        self,
        start: tuple[float, float],
        end: tuple[float, float],
        n: int | None = None,
        *,
        step: float | None = None,
        method: str = "bilinear",
        skipna: bool = False,
        min_weight: float = 0.5,
        outside: Outside = "nan",
    ) -> Labelled:
        """Values along the WGS84 geodesic between two (lat, lon) ends, against ``distance`` in kilometres.

        Parameters
        ----------
        n
            Evenly spaced points, the ends included. By default there are two for each cell of the source.
        step
            Instead, kilometres between points. The last step, to the end, may be shorter.

        Examples
        --------
        >>> import xinterp
        >>> xinterp.examples.fof2().pinterp.profile((0, 0), (0, 2), step=100).distance.values.round(1)
        array([  0. , 100. , 200. , 222.6])
        """
        from xinterp.integrals.along_paths import profile

        return storable(
            profile(self._obj, self._hints, start, end, n, step, Options(method, skipna, min_weight, outside))
        )

    def path_mean(
        self,
        start: tuple[ArrayLike, ArrayLike],
        end: tuple[ArrayLike, ArrayLike],
        n: int = 4,
        *,
        method: str = "bilinear",
        skipna: bool = False,
        min_weight: float = 0.0,
        outside: Outside = "nan",
    ) -> Labelled:
        """The mean of the interpolated map along WGS84 geodesics, by Gauss-Legendre quadrature in each cell.

        Parameters
        ----------
        start, end
            (lat, lon). Arrays in them give many links, along ``path``; DataArrays keep their own dimensions.
        n
            Quadrature nodes in each piece of the path.
        skipna, min_weight
            Average over the part that has values, if that is at least this share of the whole.

        Examples
        --------
        >>> import xinterp
        >>> xinterp.examples.fof2().pinterp.path_mean((51.5, -0.1), ([40.7, -33.9], [-74, 151.2])).dims
        ('path',)
        """
        from xinterp.integrals.along_paths import path_mean

        return storable(path_mean(self._obj, self._hints, start, end, n, Options(method, skipna, min_weight, outside)))

    def area_mean(
        self,
        bounds: Sequence[float] | None = None,
        n: int = 4,
        *,
        method: str = "bilinear",
        skipna: bool = False,
        min_weight: float = 0.0,
        outside: Outside = "nan",
    ) -> Labelled:
        """The mean of the interpolated map over a box on the sphere. Options are those of `path_mean`.

        Parameters
        ----------
        bounds
            (west, south, east, north), where west > east crosses the antimeridian; the whole source by default.
        n
            Quadrature nodes each way in a cell. Grids other than latitude by longitude are sampled evenly instead.

        Examples
        --------
        >>> import xinterp
        >>> xinterp.examples.fof2().pinterp.area_mean((170, -10, -170, 10)).dims
        ()
        """
        from xinterp.integrals.over_areas import area_mean

        return storable(area_mean(self._obj, self._hints, bounds, n, Options(method, skipna, min_weight, outside)))

    def interpolator(
        self,
        method: str = "bilinear",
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

    def idw(
        self,
        target: AnyTarget,
        *,
        power: float = 2.1,
        neighbors: int | None = None,
        radius: float | None = None,
        min_neighbors: int = 1,
        distance: Distance = "haversine",
        tolerance: float | None = None,
    ) -> Labelled:
        """Inverse distance weighting from stations, or from any source taken as a cloud of points.

        The result is exact at a station (the mean, where several coincide), and never leaves the data's
        range. Each slice along the other dimensions uses exactly the stations that are valid in it.

        Parameters
        ----------
        target
            As for `regrid`.
        power
            Weights are distance to the minus this.
        neighbors
            Use only this many of the nearest stations; all of them by default.
        radius
            Use only stations within this many kilometres, or source units on a plane.
        min_neighbors
            A place with fewer stations gets NaN.
        distance
            "haversine" on the sphere, "geodesic" on WGS84, or "planar" to take degrees as lengths.
            A source on a plane is always planar.
        tolerance
            With all stations: let the far ones be summed for a group of places at once, within this share of the
            data's range, such as 1e-4. The time then grows as N log N. By default the sum is exact.

        Examples
        --------
        >>> import xinterp
        >>> print(xinterp.examples.stations().pinterp.idw(xinterp.points(13, 126)).values.round(2))
        4.73
        """
        given: dict[str, Any] = {"power": power, "neighbors": neighbors, "radius": radius}
        given |= {"min_neighbors": min_neighbors, "distance": distance, "tolerance": tolerance}
        return self._from_stations(target, "idw", (), given)

    @overload
    def shepard(
        self,
        target: AnyTarget,
        *,
        nq: int | None = ...,
        nw: int | None = ...,
        bounded: bool = ...,
        gradient: Literal[False] = ...,
        duplicates: Duplicates = ...,
    ) -> Labelled: ...

    @overload
    def shepard(
        self,
        target: AnyTarget,
        *,
        nq: int | None = ...,
        nw: int | None = ...,
        bounded: bool = ...,
        gradient: Literal[True],
        duplicates: Duplicates = ...,
    ) -> xr.Dataset: ...

    def shepard(
        self,
        target: AnyTarget,
        *,
        nq: int | None = None,
        nw: int | None = None,
        bounded: bool = False,
        gradient: bool = False,
        duplicates: Duplicates = "raise",
    ) -> Labelled | xr.Dataset:
        """Renka's modified quadratic Shepard method, as in NAG's E01SGF and E01SHF, on a plane or the sphere.

        It assumes smooth data. On noisy or clustered stations it can overshoot wildly unless `bounded`.
        A place beyond every station's radius of influence gets NaN.

        Parameters
        ----------
        target
            As for `regrid`.
        nq
            Neighbours in each station's quadratic fit: 5 to 40, and 13 by default.
        nw
            Neighbours within each station's radius of influence: 1 to 40, and 19 by default.
        bounded
            Keep each station's quadratic within the range of the data that it was fitted to.
        gradient
            Return a Dataset of ``value``, ``d_dx`` and ``d_dy``, per kilometre east and north on the sphere.
            For a Dataset these are ``name``, ``name_d_dx`` and ``name_d_dy``.
        duplicates
            For one position with different values: "raise" an error, or take their "mean".

        Examples
        --------
        >>> import xinterp
        >>> list(xinterp.examples.stations().pinterp.shepard(1.0, bounded=True, gradient=True))
        ['value', 'd_dx', 'd_dy']
        """
        from xinterp.scatter.parts import GRADIENT

        given = {"nq": nq, "nw": nw, "bounded": bounded, "duplicates": duplicates}
        check_flag("gradient", gradient or False)
        return self._from_stations(target, "shepard", GRADIENT if gradient else (), given)

    @overload
    def krige(
        self,
        target: AnyTarget,
        *,
        neighbors: int | None = ...,
        variogram: Variogram | None = ...,
        drift: str | None = ...,
        error: Literal[False] = ...,
    ) -> Labelled: ...

    @overload
    def krige(
        self,
        target: AnyTarget,
        *,
        neighbors: int | None = ...,
        variogram: Variogram | None = ...,
        drift: str | None = ...,
        error: Literal[True],
    ) -> xr.Dataset: ...

    def krige(
        self,
        target: AnyTarget,
        *,
        neighbors: int | None = 24,
        variogram: Variogram | None = None,
        drift: str | None = None,
        error: bool = False,
    ) -> Labelled | xr.Dataset:
        """Kriging from each place's nearest stations, on the sphere or a plane.

        Each slice along the other dimensions uses the stations that are valid in it, and by default gets a variogram
        of its own. Stations at one position count as one, with the mean of their values.

        Parameters
        ----------
        target
            As for `regrid`.
        neighbors
            The stations for each place, at most 1,000. None takes all of them.
        variogram
            What `variogram` gave; or a model with PyKrige's parameters, which is taken at its word, as in
            ``{"model": "exponential", "sill": 4, "range": 300, "nugget": 0.5}``. Distances are in kilometres, or
            source units on a plane.
        drift
            The name of a coordinate or variable, such as elevation, that the stations and the target both have.
        error
            Return a Dataset of ``value`` and ``error``, one standard deviation. With a fitted variogram, it follows
            how well the stations nearby predict each other. For a Dataset these are ``name`` and ``name_error``.

        Examples
        --------
        >>> import xinterp
        >>> list(xinterp.examples.stations().pinterp.krige(1.0, error=True))
        ['value', 'error']
        """
        from xinterp.scatter.parts import ERROR

        given = {"neighbors": neighbors, "variogram": variogram, "drift": drift}
        check_flag("error", error)
        return self._from_stations(target, "krige", (ERROR,) if error else (), given)

    def variogram(self, *, drift: str | None = None, bins: int = 15, max_distance: float | None = None) -> xr.Dataset:
        """Each slice's empirical variogram, and the fit that `krige` makes and takes back as ``variogram=``.

        Along ``lag`` are ``distance``, ``pairs``, ``semivariance`` and ``fit``, which is ``nugget + scale * distance **
        exponent``. For a Dataset, each name starts with its variable's, as in ``t2m_nugget``.

        Parameters
        ----------
        drift
            As for `krige`. The variogram is then of what the drift leaves, and ``drift_slope`` is given too.
        bins, max_distance
            The empirical variogram has so many even bins, up to so many kilometres, or source units on a plane. By
            default that is the width of a typical neighbourhood. Neither changes the fit.

        Examples
        --------
        >>> import xinterp
        >>> list(xinterp.examples.stations().pinterp.variogram())
        ['pairs', 'semivariance', 'fit', 'nugget', 'scale', 'exponent']
        """
        from xinterp.scatter.kriging.describe import variogram

        return storable(variogram(self._obj, self._hints, drift, bins, max_distance))

    def bin(self, target: AnyTarget, statistic: Statistic = "mean") -> Labelled:
        """A statistic of the valid points in each of the target's cells, for swaths and dense tracks.

        A cell has its southern and western edges. Lazy points are read a chunk at a time, except for the median.

        Parameters
        ----------
        target
            As for `regrid`, but it needs cells.
        statistic
            "mean", "sum", "count", "min", "max", "std" or "median". An empty cell has a sum and a count of 0, and is
            otherwise NaN. The standard deviation is divided by the count.

        Examples
        --------
        >>> import xinterp
        >>> int(xinterp.examples.stations().pinterp.bin(2.0, "count").sum())
        10
        """
        from xinterp.scatter.bins.binning import bin_points

        return storable(bin_points(self._obj, self._hints, unwrapped(target), statistic))

    @overload
    def cross_validate(self, method: str, *, error: Literal[True], **options: Any) -> xr.Dataset: ...

    @overload
    def cross_validate(self, method: str = ..., **options: Any) -> Labelled: ...

    def cross_validate(self, method: str = "idw", **options: Any) -> Labelled | xr.Dataset:
        """At each station, what `idw`, `shepard` or `krige` predicts without it, minus what it observed.

        A station that shares its position with another is predicted by that one, so merge repeats first. Kriging fits
        its variogram once, to all the stations; with ``error=True``, ``value`` is the residual.

        Examples
        --------
        >>> import xinterp
        >>> residuals = xinterp.examples.stations().pinterp.cross_validate("idw", neighbors=4)
        >>> residuals.sizes["station"]
        10
        """
        from xinterp.scatter.interpolate import cross_validate

        residuals: Labelled | xr.Dataset = storable(cross_validate(self._obj, self._hints, method, options))
        return residuals

    def eof(
        self,
        modes: int | None = None,
        *,
        sigma: float | None = None,
        max_error: float | None = None,
        variance: float | None = None,
        dim: Hashable | Sequence[Hashable] | None = None,
        lon_harmonics: int | None = None,
        lat_tolerance: float | None = None,
        weights: Literal["area"] | xr.DataArray | None = "area",
        gaps: Gaps = "raise",
    ) -> xr.Dataset:
        """Decompose each map into Bossy and Rawer's U and V, or with `dim` a field into patterns in time.

        A single map must be rectilinear and have no gaps. A field in time may lie on any grid, and have a fixed mask.

        Parameters
        ----------
        modes, sigma, max_error, variance
            One of these chooses the number of modes: a count; the fewest within this root mean square or
            largest error; or the fewest that hold this share of the eigenvalues' sum. By default all are kept.
        dim
            For the space-time EOF, the dimension of samples, or several, such as ``("member", "time")``.
        lon_harmonics
            The highest harmonic to keep in the longitude series.
        lat_tolerance
            Cut each mode's latitude series short as soon as it is within this of ``V_p``.
        weights
            With `dim`, each node's share in the variance: its "area", a DataArray, or None for equal shares.
        gaps
            With `dim`, gaps that move "raise" an error, or "fill" estimates them from the modes. ``held_out_sigma``
            then gives the error on values that were hidden as a test, which by default also chooses the modes.

        Returns
        -------
        xarray.Dataset
            ``U_p``, ``V_p``, ``eigenvalue``, the series and the errors, ready for ``to_netcdf`` and `reconstruct`.

        Examples
        --------
        >>> import xinterp
        >>> stored = xinterp.examples.fof2().pinterp.eof(max_error=0.5)
        >>> stored.sizes["mode"], stored.coefficient_count.item()
        (6, 504)
        """
        from xinterp.eof.decompose import decompose

        criterion, truncation = Criterion(modes, sigma, max_error, variance), Truncation(lon_harmonics, lat_tolerance)
        return storable(decompose(self._obj, self._hints, criterion, truncation, dim, weights, gaps))

    def project(self, data: Data) -> xr.DataArray:
        """The amplitudes of new maps on the patterns of an EOF in time, with its mean and its weights.

        A map with gaps is fitted on its valid nodes. The maps that were decomposed give ``U_p`` back.

        Parameters
        ----------
        data
            Any stack of maps on the patterns' grid.

        Examples
        --------
        >>> import xinterp
        >>> day = xr.concat([xinterp.examples.fof2().roll(lon=hour) for hour in range(24)], "time")
        >>> day[:20].pinterp.eof(3, dim="time").pinterp.project(day[20:]).sizes
        Frozen({'time': 4, 'mode': 3})
        """
        from xinterp.eof.in_time.project import project

        return storable(project(self._obj, hinted(data)))

    def compress(
        self, max_error: float | None = None, *, coefficients: int | None = None, minimize: Minimized = "coefficients"
    ) -> xr.Dataset:
        """Store maps in the fewest series coefficients, or bytes, found that keep every node within `max_error`.

        The bound holds for the numbers as stored.

        Parameters
        ----------
        max_error
            In the data's units.
        coefficients
            Instead, the most coefficients for each map; the error is then made as small as can be found.
        minimize
            "coefficients" gives each map a short series, which pays on smooth maps without gaps. "bytes" gives a
            stream that is far smaller and quicker to make, for any grid, any gaps and any size.

        Examples
        --------
        >>> import xinterp
        >>> stored = xinterp.examples.fof2().pinterp.compress(0.51)
        >>> stored.coefficient_count.item() < 100 and stored.max_error.item() <= 0.51
        True
        >>> xinterp.examples.fof2().pinterp.compress(0.51, minimize="bytes").stream.size < 150
        True
        """
        from xinterp.eof.compress import compress_maps

        return storable(compress_maps(self._obj, self._hints, max_error, coefficients, minimize))

    def reconstruct(self, target: AnyTarget | None = None, *, basis: Basis | None = None) -> xr.DataArray:
        """Evaluate what `eof` or `compress` stored. The result is lazy if it is large, or if the stored form is.

        Parameters
        ----------
        target
            As for `regrid`; the source's own grid by default. Outside a regional map the result is NaN.
        basis
            "modes" multiplies the factors, on the source's grid only, and is the default there if they are
            stored. Otherwise "fourier" evaluates the series. "spline" runs cubic splines through the factors.
            Bytes take no basis: they are decoded, and resampled to a target.

        Examples
        --------
        >>> import xinterp
        >>> xinterp.examples.fof2().pinterp.eof(6).pinterp.reconstruct(1.0).shape
        (180, 360)
        """
        from xinterp.eof.reconstruct import reconstruct

        return storable(reconstruct(self._obj, None if target is None else unwrapped(target), basis))

    def to_ionex(self, path: PathLike, *, height: float | None = None, exponent: int | None = None) -> None:
        """Write maps of vertical electron content as IONEX 1.0, for GNSS programs.

        They need a time, and latitudes and longitudes that are evenly spaced in whole tenths of a degree. A Dataset
        holds one variable in TECU, and may also hold its ``rms`` (or kriging's ``error``).

        Parameters
        ----------
        path
            It is replaced if it exists. A name that ends in ``.gz`` or ``.Z`` is compressed.
        height
            Of the layer, in km. By default the coordinate ``height``, or else 450.
        exponent
            Values are whole multiples of ten to this power. By default -1 if that loses nothing, and otherwise the
            finest that fits.
        """
        from xinterp.io.ionex.writer import save_ionex

        obj = self._obj
        save_ionex(
            obj if isinstance(obj, xr.Dataset) else obj.to_dataset(name="tec"), self._hints, path, height, exponent
        )

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        variable: Hashable | Sequence[Hashable] | None = None,
        title: str | None = None,
        cmap: Any = None,
        vmin: float | None = None,
        vmax: float | None = None,
        norm: Any = None,
        bounds: Sequence[float] | None = None,
        polar: bool | None = None,
        dots: bool | None = None,
        edges: bool | None = None,
        coastlines: bool = True,
        colorbar: bool = True,
    ) -> "Figure":
        """Draw one map on any grid, with coastlines. Like every picture, it needs the plot extra.

        A Dataset gets a panel for each variable, or if it holds only a vector, its magnitude under arrows.

        Parameters
        ----------
        ax
            Draw here, and not in a new figure. Cartopy's axes give the map their projection.
        variable
            Of a Dataset, one name or several. A mesh's corners are in its Dataset, and not in one variable of it.
        title
            By default the name, the time and the level.
        cmap, vmin, vmax, norm
            As in matplotlib. By default they suit the values: classes, bearings, or measures with or without a sign.
        bounds
            West, south, east and north of what is shown. By default the box round the values.
        polar, dots, edges
            Whether to look down on a pole, to draw nodes as dots, and to outline cells. By default the data decide.
        coastlines, colorbar
            False leaves them out.

        Examples
        --------
        >>> import xinterp
        >>> figure = xinterp.examples.fof2().pinterp.plot(cmap="magma")
        """
        from xinterp.plot.figures import require_matplotlib
        from xinterp.plot.panels import figure_of
        from xinterp.plot.scales import Colours
        from xinterp.plot.sheets import Framing

        require_matplotlib()
        framing, colours = Framing(bounds, polar, dots, edges), Colours(cmap, vmin, vmax, norm)
        return figure_of(hinted(self), ax, variable, framing, colours, title, coastlines=coastlines, bar=colorbar)

    def plot_modes(self, modes: int | None = None) -> "Figure":
        """Draw the leading modes of what `eof` or `compress` stored.

        A map gives U along longitude and V along latitude. An EOF in time gives each pattern beside its amplitude,
        which is scaled to a variance of 1.

        Parameters
        ----------
        modes
            How many to draw: by default up to six, or three patterns.

        Examples
        --------
        >>> import xinterp
        >>> figure = xinterp.examples.fof2().pinterp.eof(6).pinterp.plot_modes()
        """
        from xinterp.plot.modes import modes_figure

        return modes_figure(self._obj, modes)

    def plot_spectrum(self) -> "Figure":
        """Draw the eigenvalues, and what each number of modes leaves or explains.

        What `compress` stored has no eigenvalues, and gives each mode's size and its coefficients instead.

        Examples
        --------
        >>> import xinterp
        >>> figure = xinterp.examples.fof2().pinterp.eof(6).pinterp.plot_spectrum()
        """
        from xinterp.plot.spectrum import spectrum_figure

        return spectrum_figure(self._obj)

    def plot_residuals(self, source: Data, *, threshold: float | None = None, basis: Basis | None = None) -> "Figure":
        """Draw `reconstruct` minus the source, as a map and a histogram. A stack gives each node's largest.

        Parameters
        ----------
        source
            The maps that were decomposed, on their own grid or on another.
        threshold
            Mark and count the nodes whose error is above this, as Bossy and Rawer do at 0.3 MHz.
        basis
            As for `reconstruct`.

        Examples
        --------
        >>> import xinterp
        >>> fof2 = xinterp.examples.fof2()
        >>> figure = fof2.pinterp.eof(6).pinterp.plot_residuals(fof2, threshold=0.3)
        """
        from xinterp.plot.residuals import residuals_figure

        return residuals_figure(self._obj, hinted(source), threshold, basis, shown=True)

    def plot_stations(self, over: Data | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw one value for each station, as coloured dots. A station without a value is a cross.

        Parameters
        ----------
        over
            A map to draw under them. It shares their colours if it is of the same quantity, as what `idw` made is.
        ax
            Draw here, and not in a new figure.

        Examples
        --------
        >>> import xinterp
        >>> stations = xinterp.examples.stations()
        >>> figure = stations.pinterp.plot_stations(over=stations.pinterp.idw(0.1))
        """
        from xinterp.plot.maps import stations_figure

        return stations_figure(hinted(self), None if over is None else hinted(over), ax)

    def _resample(self, target: Wanted, options: Options) -> Labelled:
        from xinterp.resample.regrid import regrid

        return storable(regrid(self._obj, self._hints, target, options))

    def _from_stations(
        self, target: AnyTarget, method: str, extras: "tuple[Part, ...]", given: dict[str, Any]
    ) -> Labelled:
        from xinterp.scatter.interpolate import interpolate

        result: Labelled = interpolate(self._obj, self._hints, unwrapped(target), method, extras, **given)
        return storable(result)


def hinted(data: Data) -> Hinted:
    if isinstance(data, Pinterp):
        return Hinted(data._obj, data._hints)
    if not isinstance(data, xr.DataArray | xr.Dataset):
        raise XinterpError(f"A {type(data).__name__} has no coordinates. Pass a DataArray or a Dataset.")
    return Hinted(data, Hints())


def unwrapped(target: AnyTarget) -> Wanted:
    if not isinstance(target, int | float | np.number | Steps | Pinterp | xr.DataArray | xr.Dataset):
        raise XinterpError(
            f"The target is {target!r:.80}. Pass a step in degrees, a Dataset or DataArray, "
            "xinterp.grid(...) or xinterp.points(...)."
        )
    return hinted(target) if isinstance(target, Pinterp | xr.DataArray | xr.Dataset) else target


xr.register_dataarray_accessor("pinterp")(Pinterp)
xr.register_dataset_accessor("pinterp")(Pinterp)
