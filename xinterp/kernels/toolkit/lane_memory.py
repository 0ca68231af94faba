"""Move lanes to and from arrays: lines of any type and stride, and tables with a row for each set of lanes."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from xinterp.arrays import Floats
from xinterp.kernels.toolkit.lanes import DOUBLES, LANES, WORD, inlined, lanes_type

_TABLE, _PLACES, _SQUARE = types.float64[:, ::1], types.uint32[:, ::1], types.UniTuple(lanes_type, LANES)


def new_table(rows: int, zeros: slice = slice(None)) -> Floats:
    """(rows, LANES), with no row across two cache lines. Only the rows in `zeros` are set."""
    room = np.empty((rows + 1) * LANES)
    skip = -room.ctypes.data % (8 * LANES) // 8
    table = room[skip : skip + rows * LANES].reshape(rows, LANES)
    table[zeros] = 0
    return table


def _row(context: Any, builder: Any, table: Any, index: Any) -> Any:
    proxy = context.make_array(_TABLE)(context, builder, table)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, index, builder.extract_value(proxy.shape, 0))
    return builder.gep(builder.bitcast(proxy.data, DOUBLES.as_pointer()), [index])


@inlined
def get(_: Any, table: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_row(context, builder, *arguments), align=8)

    return lanes_type(_TABLE, types.intp), emit


@inlined
def put(_: Any, table: Any, row: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        builder.store(arguments[2], _row(context, builder, *arguments[:2]), align=8)

    return types.void(_TABLE, types.intp, lanes), emit


def _square(context: Any, builder: Any, table: Any, first: Any, stride: Any) -> list[Any]:
    return [_row(context, builder, table, builder.add(first, builder.mul(stride, first.type(n)))) for n in range(LANES)]


@inlined
def get_square(_: Any, table: Any, first: Any, stride: Any) -> Any:
    """A tuple of eight rows, `stride` apart."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        rows = [builder.load(place, align=8) for place in _square(context, builder, *arguments)]
        return context.make_tuple(builder, _SQUARE, rows)

    return _SQUARE(_TABLE, types.intp, types.intp), emit


@inlined
def put_square(_: Any, table: Any, first: Any, stride: Any, square: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        for row, place in enumerate(_square(context, builder, *arguments[:3])):
            builder.store(builder.extract_value(arguments[3], row), place, align=8)

    return types.void(_TABLE, types.intp, types.intp, square), emit


class _Stretch:
    """The eight elements of a line from an index on. Those past the line's end are its last."""

    def __init__(self, context: Any, builder: Any, kind: Any, line: Any, at: Any) -> None:
        proxy, number = context.make_array(kind)(context, builder, line), at.type
        size, itemsize = builder.extract_value(proxy.shape, 0), number(kind.dtype.bitwidth // 8)
        if context.enable_boundscheck:
            cgutils.do_boundscheck(context, builder, at, builder.add(size, number(LANES)))
        self._builder, self._first = builder, cgutils.get_item_pointer(context, builder, kind, proxy, [at])
        self._stride = itemsize if kind.layout == "C" else builder.extract_value(proxy.strides, 0)
        self._at, self._size = at, size
        self.vector = ir.VectorType(context.get_data_type(kind.dtype), LANES)
        fits = builder.icmp_signed("<=", at, builder.sub(size, number(LANES)))
        self.is_whole = builder.and_(fits, builder.icmp_signed("==", self._stride, itemsize))

    def whole(self) -> Any:
        return self._builder.bitcast(self._first, self.vector.as_pointer())

    def elements(self, are_rare: bool = True) -> list[Any]:
        builder, number, at = self._builder, self._at.type, self._at
        if are_rare:
            # An empty instruction hides the value, or LLVM would work out these addresses in the common case too.
            at = builder.asm(ir.FunctionType(number, [number]), "", "=r,0", [at], side_effect=True)
            at.attributes.add("readnone")
        rest = builder.sub(builder.sub(self._size, number(1)), at)
        start = builder.bitcast(self._first, cgutils.voidptr_t)
        steps = [builder.select(builder.icmp_signed("<", rest, number(n)), rest, number(n)) for n in range(LANES)]
        return [builder.bitcast(builder.gep(start, [builder.mul(n, self._stride)]), self._first.type) for n in steps]


@inlined
def load(_: Any, line: Any, at: Any) -> Any:
    """line[at : at + LANES] as float64. Lanes past the end repeat the last value."""
    return _loading(line, is_side_by_side=True)


@inlined
def gather(_: Any, line: Any, at: Any) -> Any:
    """The same, for a loop over lines whose elements mostly lie apart."""
    return _loading(line, is_side_by_side=False)


@inlined
def picked(_: Any, line: Any, places: Any, row: Any) -> Any:
    """line[places[row]] as float64. Eight plain loads, since many processors' own gather is slower."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        def item(kind: Any, array: Any, *index: Any) -> Any:
            proxy, checked = context.make_array(kind)(context, builder, array), context.enable_boundscheck
            return builder.load(cgutils.get_item_pointer(context, builder, kind, proxy, index, boundscheck=checked))

        values, at = ir.VectorType(context.get_data_type(line.dtype), LANES)(None), arguments[2]
        for lane in range(LANES):
            place = builder.zext(item(_PLACES, arguments[1], at, at.type(lane)), at.type)
            values = builder.insert_element(values, item(line, arguments[0], place), WORD(lane))
        return _as_doubles(builder, values, line.dtype)

    return lanes_type(line, _PLACES, types.intp), emit


def _as_doubles(builder: Any, values: Any, dtype: Any) -> Any:
    if isinstance(dtype, types.Integer):
        return (builder.sitofp if dtype.signed else builder.uitofp)(values, DOUBLES)
    return values if dtype == types.float64 else builder.fpext(values, DOUBLES)


def _loading(line: Any, is_side_by_side: bool) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        stretch = _Stretch(context, builder, line, *arguments)
        slot = cgutils.alloca_once(builder, stretch.vector)
        with builder.if_else(stretch.is_whole, likely=is_side_by_side) as (whole, piecemeal):
            with whole:
                builder.store(builder.load(stretch.whole(), align=1), slot)
            with piecemeal:
                values = stretch.vector(None)
                for lane, element in enumerate(stretch.elements(is_side_by_side)):
                    values = builder.insert_element(values, builder.load(element, align=1), WORD(lane))
                builder.store(values, slot)
        return _as_doubles(builder, builder.load(slot), line.dtype)

    return lanes_type(line, types.intp), emit


@inlined
def store(_: Any, line: Any, at: Any, lanes: Any) -> Any:
    """Set line[at : at + LANES], of either float type, as far as the line goes."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        stretch = _Stretch(context, builder, line, *arguments[:2])
        values = arguments[2] if line.dtype == types.float64 else builder.fptrunc(arguments[2], stretch.vector)
        with builder.if_else(stretch.is_whole, likely=True) as (whole, piecemeal):
            with whole:
                builder.store(values, stretch.whole(), align=1)
            with piecemeal:
                # Last to first, so that the line's last element ends up with its own lane.
                for lane, element in reversed(list(enumerate(stretch.elements()))):
                    builder.store(builder.extract_element(values, WORD(lane)), element, align=1)

    return types.void(line, types.intp, lanes), emit
