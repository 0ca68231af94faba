"""Store each map as the fewest series coefficients that keep an error bound."""

import math
import zlib
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xinterp.arrays import Array, DType, Floats
from xinterp.cf.detect import Hints
from xinterp.engine.stacks import Record, for_each_map
from xinterp.eof.modes import Errors, counts, require_whole, signs_of
from xinterp.eof.options import MINIMIZED, Minimized, check_size
from xinterp.eof.original import Original, require_axes
from xinterp.eof.pruning import Fit, Pruner
from xinterp.eof.surface import MapAxes
from xinterp.errors import XinterpError, check_choice, is_count, warn

_LONGEST_AXIS = 1500
# The share of the error that is left for rounding the coefficients to fewer bits, which then deflate better.
_ROUNDING_SHARE = 0.01
_SMALL_BYTES = 4096


def compress_maps(
    obj: xr.DataArray | xr.Dataset, hints: Hints, max_error: float | None, coefficients: int | None, minimize: Minimized
) -> xr.Dataset:
    check_choice("minimize", minimize, MINIMIZED)
    check_size("max_error", max_error)
    if minimize == "bytes":
        from xinterp.eof.coded.write import compress_to_bytes

        if coefficients is not None:
            raise XinterpError("minimize='bytes' keeps a bound, and counts no coefficients. Pass max_error= alone.")
        if max_error is None:
            raise XinterpError("minimize='bytes' needs a bound. Pass max_error=, in the data's units.")
        return compress_to_bytes(Original(obj, hints, "compress", any_grid=True), float(max_error))
    if (max_error is None) == (coefficients is None):
        raise XinterpError("compress needs one goal. Pass either max_error= or coefficients=.")
    if coefficients is not None and not (is_count(coefficients) and coefficients >= 2):
        raise XinterpError(f"coefficients={coefficients!r} cannot hold a mode. Pass a whole number of 2 or more.")
    require_axes(obj, hints, "Or pass minimize='bytes', which takes any grid")
    original = Original(obj, hints, "compress")
    original.require_free(["mode", "sigma"])
    stack = original.as_stack()
    columns, rows = stack.shape[-2:]
    if max(rows, columns) > _LONGEST_AXIS:
        raise XinterpError(
            f"The map has {rows:,} x {columns:,} nodes, and compress takes at most {_LONGEST_AXIS:,} an axis. "
            "Regrid it more coarsely, cut it into regions, or pass minimize='bytes'."
        )
    axes = original.axes
    job = _Compression(axes, Pruner(axes.x, axes.y), original.dtype, max_error, coefficients)
    record = for_each_map(job.run, stack, serial=True)
    used, wasteful = record["coefficient_count"], record.pop("wasteful")
    if wasteful.any():
        warn(
            f"compress saves nothing on {wasteful.sum()} of {used.size} map(s): {used[wasteful].max():,} coefficients "
            f"and their places stand for {rows * columns:,} nodes. The map is too rough for this error. Allow a larger "
            "one, or pass minimize='bytes'."
        )
    return original.store(record)


@dataclass(frozen=True)
class _Compression:
    axes: MapAxes
    pruner: Pruner
    dtype: DType
    max_error: float | None
    coefficients: int | None

    def run(self, values: Array) -> Record:
        matrix = values.astype(np.float64)
        require_whole([matrix], matrix.size, "Pass minimize='bytes', which keeps gaps, or fill them first.")
        distinct = matrix[np.ix_(self.axes.x.stored, self.axes.y.stored)].copy()
        if self.max_error is None:
            exact = self._stored(self.pruner.closest(distinct, int(self.coefficients or 0)))
            bound = self._error(exact, matrix) * (1 + _ROUNDING_SHARE)
        else:
            bound = float(self.max_error)
            exact = self._within(bound, distinct, matrix)
        # Coarsest first. Each is checked as it will be stored and read, on every node of the source.
        x, y = next(
            (each for bits in range(24) if self._error(each := _rounded(*exact, bound / 2**bits), matrix) <= bound),
            exact,
        )
        x, y = _trimmed(x), _trimmed(y.T).T
        return {
            "lon_fourier": x,
            "lat_fourier": y,
            **counts(x.shape[1], int(np.count_nonzero(x) + np.count_nonzero(y)), matrix.size),
            **self._errors((x, y), matrix),
            "wasteful": np.array(_saves_nothing(x, y, matrix, bound)),
        }

    def _within(self, bound: float, distinct: Floats, matrix: Floats) -> tuple[Array, Array]:
        spectrum = self.pruner.spectrum(distinct)
        whole = self._stored(Fit(np.eye(len(spectrum)), spectrum.T, distinct))
        # What even the whole series misses: a seam or padding that disagrees with the map, and rounding.
        floor = self._error(whole, matrix)
        if not floor < bound:
            raise XinterpError(
                f"max_error={bound:g} cannot be met: even the whole series misses a node by {floor:.3g}, through "
                "rounding, or a repeated seam, padding or close nodes that disagree. Allow more than that."
            )
        spacing = float(np.spacing(self.dtype.type(np.abs(matrix).max())))
        for goal in (bound * (1 - _ROUNDING_SHARE), bound * (1 - _ROUNDING_SHARE) - floor - spacing):
            if goal > 0 and self._error(found := self._stored(self.pruner.fewest(distinct, goal)), matrix) <= bound:
                return found
        return whole

    def _stored(self, fit: Fit) -> tuple[Array, Array]:
        """Plain coefficients, with the strongest mode first and the units in the latitude's."""
        sizes = np.linalg.norm(fit.x, axis=0)
        order = np.argsort(-sizes * np.linalg.norm(fit.y, axis=0), kind="stable")
        x_at_nodes = self.pruner.transforms.x_terms.T @ fit.x
        scales = np.where(sizes > 0, sizes, 1) * signs_of(x_at_nodes)
        x_norms, y_norms = self.pruner.norms
        return (fit.x / scales / x_norms)[:, order], (fit.y * scales / y_norms)[:, order].T

    def _errors(self, series: tuple[Array, Array], matrix: Floats) -> Record:
        return Errors().add(self.axes.surface(self.dtype)(*series, *self.axes.positions).T, matrix).record()

    def _error(self, series: tuple[Array, Array], matrix: Floats) -> float:
        # Another BLAS may add in another order, so a bound is kept with a little to spare.
        return float(self._errors(series, matrix)["max_error"]) * (1 + 1e-9)


def _saves_nothing(x: Array, y: Array, matrix: Floats, bound: float) -> bool:
    """Whether there are nearly as many numbers as nodes, or twice the bytes that plain rounding would take."""
    if 2 * (np.count_nonzero(x) + np.count_nonzero(y)) > matrix.size:
        return True
    deflated = _deflated(x) + _deflated(y)
    return deflated > _SMALL_BYTES and deflated > 2 * _deflated(
        np.round((matrix - matrix.min()) / (2 * bound)).clip(0, 1e18).astype(int)
    )


def _deflated(values: Array) -> int:
    """Bytes under netCDF's shuffle and zlib."""
    return len(zlib.compress(np.frombuffer(values.tobytes(), np.uint8).reshape(-1, values.itemsize).T.tobytes()))


def _rounded(x: Floats, y: Floats, error: float) -> tuple[Array, Array]:
    """Each coefficient as a multiple of a power of two that moves the map by about `error`; float32 if exact."""

    def to_steps(values: Floats, steps: Floats) -> Array:
        powers = 2.0 ** np.floor(np.log2(np.maximum(steps, 1e-200)))
        rounded = np.round(values / powers) * powers + 0.0
        is_short = np.abs(rounded).max() < 1e38 and np.array_equal(rounded.astype(np.float32), rounded)
        return rounded.astype(np.float32 if is_short else np.float64)

    strengths = np.linalg.norm(y, axis=1)
    return to_steps(x, error / np.where(strengths > 0, strengths, math.inf)), to_steps(y, np.array(error))


def _trimmed(coefficients: Array) -> Array:
    """Without the terms past the last that any mode uses."""
    return coefficients[: 1 + np.flatnonzero(coefficients.any(axis=1)).max(initial=0)]
