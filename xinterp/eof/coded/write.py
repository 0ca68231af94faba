"""compress(minimize="bytes")"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xinterp.arrays import Array
from xinterp.eof.coded.block import Block, TooPrecise
from xinterp.eof.coded.header import ATTRIBUTE, Header
from xinterp.eof.coded.search import Choice, Search
from xinterp.eof.coded.spool import Spool
from xinterp.eof.coded.tiling import MOST_NODES, Box, Tiling
from xinterp.eof.coded.units import least_error, reach_of
from xinterp.eof.original import Original
from xinterp.errors import XinterpError
from xinterp.machine.threads import run_all, serial_blas, thread_count

# Beyond this size, time counts as well as bytes.
_PATIENT_NODES = 2 * MOST_NODES
_BLOCKS_PER_SEARCH = 128


@dataclass(frozen=True)
class _Written:
    data: bytes
    choice: Choice | None
    errors: tuple[float, float, int]


def compress_to_bytes(original: Original, error: float) -> xr.Dataset:
    original.require_free(["stream", "block_size", "max_error", "sigma", "byte", "block"])
    variable = original.variable.transpose(..., *original.map_dims)
    if variable.dtype.itemsize > 8:
        variable = variable.astype(np.float64)
    tiling, dtype = Tiling.of(variable.shape, len(original.map_dims)), variable.dtype.newbyteorder("=")
    header = Header.of(list(map(str, variable.dims)), tiling, dtype, reach_of(error, dtype), original.labels)
    spool, sizes, errors = Spool(), [], []
    try:
        with serial_blas():
            for number, each in enumerate(_written_blocks(variable, tiling, error)):
                spool.add(block := each.data + header.checksum(number, each.data))
                sizes.append(len(block))
                errors.append(each.errors)
    except TooPrecise:
        raise _too_precise(variable, tiling, error) from None
    largest, squares, counts = np.transpose(errors)
    worst = largest.max()
    assert worst <= error
    sigma = worst * np.sqrt((largest / (worst or 1)) ** 2 @ squares / max(1, counts.sum()))
    record = {"stream": spool.array(), "block_size": np.array(sizes, np.int32), "max_error": worst, "sigma": sigma}
    stored = original.store_stream(record, dtype)
    stored.attrs[ATTRIBUTE] = header.text
    # Last, since the netCDF library reads zeros past the end of a cut classic file: in a coordinate none would notice.
    return stored.drop_vars("block_size").assign(block_size=stored.variables["block_size"])


def _written_blocks(variable: xr.Variable, tiling: Tiling, error: float) -> Iterator[_Written]:
    in_haste, choice, followers = variable.size > _PATIENT_NODES, None, 0
    for box, numbers in tiling.slabs():
        slab, written = _Slab(variable[box].to_numpy(), box, tiling, error, in_haste), {}
        explored = numbers if not in_haste else [numbers[len(numbers) // 2]] if choice is None or followers <= 0 else []
        for number in explored:
            written[number] = slab.written(number, None, explores=True)
            choice, followers = written[number].choice, _BLOCKS_PER_SEARCH
        written |= slab.following([number for number in numbers if number not in written], choice)
        followers -= len(numbers)
        del slab
        yield from (written[number] for number in numbers)


@dataclass(frozen=True)
class _Slab:
    values: Array
    box: Box
    tiling: Tiling
    error: float
    in_haste: bool

    def written(self, number: int, choice: Choice | None, *, explores: bool) -> _Written:
        pairs = zip(self.tiling.box(number), self.box, strict=True)
        values = self.values[tuple(slice(own.start - whole.start, own.stop - whole.start) for own, whole in pairs)]
        block = Block(values.reshape(self.tiling.as_cube(values.shape)), self.error)
        search = Search(block, thread_count() if explores else 1, in_haste=self.in_haste)
        search.explore() if explores else search.follow(choice)
        return _Written(search.data, search.choice, block.errors(search.steps))

    def following(self, numbers: list[int], choice: Choice | None) -> dict[int, _Written]:
        written = run_all(lambda at: self.written(at, choice, explores=False), numbers, thread_count())
        return dict(zip(numbers, written, strict=True))


def _too_precise(variable: xr.Variable, tiling: Tiling, error: float) -> XinterpError:
    slabs = (variable[box].to_numpy() for box, _ in tiling.slabs())
    valid = (slab[np.isfinite(slab)] for slab in slabs)
    largest = max(max(float(each.max(initial=0)), -float(each.min(initial=0))) for each in valid)
    least = least_error(largest, variable.dtype)
    # Rounded up, so that the figure itself is allowed.
    digit = 10.0 ** (math.floor(math.log10(least)) - 2)
    return XinterpError(
        f"max_error={error:g} is below the precision of {variable.dtype.name} values as large as {largest:.6g}. "
        f"The least possible is {math.ceil(least / digit * (1 + 1e-9)) * digit:.3g}. Allow that much, or mask the "
        "largest values if they only mark gaps."
    )
