"""What a stored Dataset says of its stream, and the checksum that ties each block to that."""

import json
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xinterp.eof.coded.tiling import Tiling
from xinterp.errors import XinterpError, is_count, is_number, listed

ATTRIBUTE = "xinterp_stream"
CHECK_BYTES = 4
LARGEST_BLOCK = 2**27
_MOST_DIMS = 32
REMEDY = "Copy or make the file again."


@dataclass(frozen=True)
class Header:
    text: str
    dims: list[str]
    tiling: Tiling
    dtype: np.dtype[Any]
    reach: float
    order: dict[str, int]

    @classmethod
    def of(cls, dims: list[str], tiling: Tiling, dtype: np.dtype[Any], reach: float, labels: xr.Dataset) -> "Header":
        order = {str(name): _order_of(each) for name, each in labels.variables.items() if _is_ordered(name, each, dims)}
        told = {"dims": dims, **vars(tiling), "dtype": dtype.name, "reach": reach, "order": order}
        return cls(json.dumps(told), dims, tiling, dtype, reach, order)

    @classmethod
    def read(cls, stored: xr.Dataset) -> "Header":
        try:
            told = json.loads(text := stored.attrs[ATTRIBUTE])
            tiling = Tiling(tuple(told["shape"]), tuple(told["block"]), told["map_dims"])
            dims, dtype = list(map(str, told["dims"])), np.dtype(str(told["dtype"]))
            header = cls(text, dims, tiling, dtype, told["reach"], dict(told["order"]))
            is_sound = (
                all(map(is_count, (*tiling.shape, *tiling.block, tiling.map_dims)))
                and tiling.map_dims <= len(set(dims)) == len(tiling.shape) == len(tiling.block) <= _MOST_DIMS
                and len(dims) == len(tiling.shape)
                and tiling.has_small_blocks
                and dtype.kind in "biuf"
                and is_number(header.reach)
                and header.reach > 0
            )
        except (KeyError, TypeError, ValueError, SyntaxError, OverflowError, RecursionError):
            is_sound = False
        if not is_sound:
            raise XinterpError(f"The attribute {ATTRIBUTE!r} is missing or damaged, or has impossible sizes. {REMEDY}")
        header._check_labels(stored)
        return header

    def _check_labels(self, stored: xr.Dataset) -> None:
        sizes = dict(zip(self.dims, self.tiling.shape, strict=True))
        changed = [dim for dim in sizes if stored.sizes.get(dim, sizes[dim]) != sizes[dim]]
        for name, order in self.order.items():
            held = stored.variables.get(name)
            if held is not None and not (_is_ordered(name, held, self.dims) and _order_of(held) == order):
                changed.append(name)
        if changed:
            raise XinterpError(
                f"The stored form has been cut, joined or reordered along {listed(dict.fromkeys(changed))}, and its "
                "bytes cannot follow. Call reconstruct() first, and select from that: only the blocks needed are read."
            )

    def checksum(self, number: int, data: bytes) -> bytes:
        return zlib.crc32(data, zlib.crc32(f"{self.text}{number}".encode(errors="replace"))).to_bytes(CHECK_BYTES)


def _is_ordered(name: object, variable: xr.Variable, dims: list[str]) -> bool:
    return variable.dims == (name,) and name in dims


def _order_of(variable: xr.Variable) -> int:
    """The same for any units or calendar, and another once the labels are reversed, rolled or sorted."""
    labels = variable.to_numpy()
    try:
        ranks = np.argsort(labels, kind="stable")
    except TypeError:
        ranks = np.argsort(labels.astype(str), kind="stable")
    return zlib.crc32(ranks.astype("<u4").tobytes())
