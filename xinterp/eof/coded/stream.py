"""The bits of one block. Each method writes what it is given, or reads that in its place."""

import numpy as np

from xinterp.arrays import Array, Flags, Floats, Indices
from xinterp.kernels.coding import arithmetic, coefficients
from xinterp.kernels.coding.arithmetic import REGISTER_BYTES, TOP, Coder, new_odds, new_size_odds
from xinterp.kernels.coding.coefficients import MARGIN, RUN
from xinterp.kernels.toolkit.lanes import LANES

# No number takes as many, and pages that are not written cost nothing.
_MOST_BYTES_PER_NODE = 64


class Damaged(Exception):
    """A stream that no writer makes."""


class Stream:
    def __init__(self, data: Array, state: list[int]) -> None:
        self.coder = Coder(data, np.array(state, np.int64))
        self.is_writing = bool(state[arithmetic.WRITING])

    @classmethod
    def to_write(cls, nodes: int) -> "Stream":
        return cls(np.empty(_MOST_BYTES_PER_NODE * nodes + 4096, np.uint8), [0, TOP, 0, 0, True])

    @classmethod
    def to_read(cls, data: bytes) -> "Stream":
        first = int.from_bytes(data[:REGISTER_BYTES].ljust(REGISTER_BYTES, b"\0"))
        return cls(np.frombuffer(bytearray(data), np.uint8), [0, TOP, first, REGISTER_BYTES, False])

    def copy(self) -> "Stream":
        """To go on writing in another way."""
        data = np.empty_like(self.coder.data)
        data[: self.position] = self.coder.data[: self.position]
        return Stream(data, self.coder.state.tolist())

    @property
    def position(self) -> int:
        return int(self.coder.state[arithmetic.POSITION])

    def finished(self) -> bytes:
        """With a last byte that, followed by zeros, lies between the registers."""
        assert self.position < self.coder.data.size
        last = int(self.coder.state[arithmetic.HIGH]) >> 8 * (REGISTER_BYTES - 1)
        return self.coder.data[: self.position].tobytes() + bytes([last])

    def require_end(self) -> None:
        if self.position != self.coder.data.size + REGISTER_BYTES - 1:
            raise Damaged("its values and its bytes do not end together")

    def count(self, number: int, most: int) -> int:
        found = arithmetic.code_count(self.coder, int(number))
        if found > most:
            raise Damaged(f"it has {found:,} where {most:,} is the most")
        return found

    def signed(self, number: int) -> int:
        folded = self.count(2 * abs(number) - (number < 0), 2**55)
        return -(folded + 1) // 2 if folded % 2 else folded // 2

    def cube(self, values: Floats, parents: tuple[Indices, Indices] | None = None, thrift: float = 0.0) -> None:
        """In place. `parents` gives each row's and each column's, or -1. `thrift` trades error for bits.

        When reading, the numbers are added to `values`.
        """
        _, rows, columns = values.shape
        parents = parents or (np.full(rows, -1), np.full(columns, -1))
        model = coefficients.Model(
            np.stack([new_size_odds(), new_size_odds()]),
            new_odds(np.full(coefficients.RUN_CONTEXTS, 0.25), 3),
            new_odds(np.full(coefficients.SIGN_CONTEXTS, 0.5), 12),
            np.multiply.outer([0.25, 0.1, 0.1, 0.075], np.ones((2, LANES))),
            np.zeros((3, rows + 2 * MARGIN, columns + 2 * MARGIN + RUN)),
            np.zeros(columns + 2 * MARGIN + RUN),
            np.empty(3),
            np.zeros((3, columns + 2 * MARGIN), np.uint8),
            *(np.where(each < 0, 1, each + MARGIN) for each in parents),
        )
        model.sizes[1, :, 0] = new_odds(np.array(0.125), 4)
        coefficients.code_cube(self.coder, values, model, thrift)

    def mask(self, mask: Flags) -> Flags:
        padded = np.pad(mask, [(1, 0), (MARGIN, MARGIN), (MARGIN, MARGIN)])
        coefficients.code_mask(self.coder, padded, new_odds(np.full(coefficients.MASK_CONTEXTS + 1, 0.5), 2))
        return np.ascontiguousarray(padded[1:, MARGIN:-MARGIN, MARGIN:-MARGIN])
