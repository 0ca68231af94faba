"""Eight float64 values as one, inside kernels, for the loops that the compiler does not vectorise by itself.

Arithmetic and comparisons work lane by lane, and take a plain number on either side. LLVM splits the eight into
whatever registers the processor has, and every lane is rounded as a scalar would be.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8

Lanes: TypeAlias = Any

DOUBLES, _BITS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(1), LANES)
WORD = ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


class _MaskType(types.Type):  # type: ignore[misc]
    pass


lanes_type, _mask_type = _LanesType("lanes"), _MaskType("lane_mask")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, DOUBLES))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))


def _shuffled(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(WORD, LANES), order))


def repeated(builder: Any, number: Any) -> Any:
    one = builder.insert_element(DOUBLES(None), number, WORD(0))
    return _shuffled(builder, one, one, [0] * LANES)


def llvm_function(builder: Any, name: str, arity: int) -> Any:
    kind = ir.FunctionType(DOUBLES, [DOUBLES] * arity)
    return cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")


def _widened(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments, with each plain number repeated in every lane."""
    return [
        repeated(builder, context.cast(builder, value, kind, types.float64))
        if isinstance(kind, types.Number)
        else value
        for kind, value in zip(signature.args, arguments, strict=True)
    ]


def _emitter(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, *call: emit(builder, *_widened(context, builder, *call))


def _operator(symbol: Any, result: Any, emit: Callable[..., Any], pairs: list[tuple[Any, Any]]) -> None:
    def typer(left: Any, right: Any) -> Any:
        return result if any(isinstance(left, a) and isinstance(right, b) for a, b in pairs) else None

    type_callable(symbol)(lambda _: typer)
    for pair in pairs:
        lower_builtin(symbol, *pair)(_emitter(emit))


def _comparison(symbol: str) -> Callable[..., Any]:
    # As for scalars, only != holds for a NaN.
    return lambda builder, a, b: (builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered)(symbol, a, b)


_NUMBERS = [(_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)]
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _operator(getattr(operator, _prefix + _name), lanes_type, getattr(ir.IRBuilder, _instruction), _NUMBERS)
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _operator(getattr(operator, _name), _mask_type, _comparison(_symbol), _NUMBERS)
for _name in ("and_", "or_"):
    _operator(getattr(operator, _name), _mask_type, getattr(ir.IRBuilder, _name), [(_MaskType, _MaskType)])


def _llvm(name: str) -> Callable[..., Any]:
    return lambda builder, *values: builder.call(llvm_function(builder, name, len(values)), values)


def inlined(definition: Callable[..., Any]) -> Callable[..., Any]:
    """A function for kernels, from one that takes its arguments' types and gives its signature and its code."""
    return intrinsic(definition)  # type: ignore[no-any-return]


@inlined
def spread(_: Any, number: Any) -> Any:
    """The number in every lane."""
    return lanes_type(number), _emitter(lambda _, lanes: lanes)


@inlined
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return lanes_type(mask, chosen, otherwise), _emitter(ir.IRBuilder.select)


@inlined
def any_of(_: Any, mask: Any) -> Any:
    byte = ir.IntType(LANES)
    return types.boolean(mask), _emitter(lambda b, bits: b.icmp_unsigned("!=", b.bitcast(bits, byte), byte(0)))


@inlined
def lesser(_: Any, first: Any, second: Any) -> Any:
    """`second` where either is NaN."""
    return lanes_type(first, second), _emitter(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))


@inlined
def greater(_: Any, first: Any, second: Any) -> Any:
    """`second` where either is NaN."""
    return lanes_type(first, second), _emitter(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))


@inlined
def root(_: Any, lanes: Any) -> Any:
    return lanes_type(lanes), _emitter(_llvm("sqrt"))


@inlined
def fused(_: Any, first: Any, second: Any, added: Any) -> Any:
    """first * second + added, rounded once if the processor can."""
    return lanes_type(first, second, added), _emitter(_llvm("fmuladd"))


@inlined
def lane_of(_: Any, lanes: Any, index: Any) -> Any:
    return types.float64(lanes, index), lambda _, builder, __, arguments: builder.extract_element(*arguments)


@inlined
def side_by_side(_: Any, numbers: Any) -> Any:
    """A tuple of eight floats, one in each lane."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        lanes = DOUBLES(None)
        for lane, number in enumerate(cgutils.unpack_tuple(builder, arguments[0])):
            lanes = builder.insert_element(lanes, number, WORD(lane))
        return lanes

    return lanes_type(types.UniTuple(types.float64, LANES)), emit


@inlined
def total(_: Any, lanes: Any) -> Any:
    """The second half is added to the first, until one lane is left."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        (sums,) = arguments
        for half in (4, 2, 1):
            sums = builder.fadd(sums, _shuffled(builder, sums, sums, [lane ^ half for lane in range(LANES)]))
        return builder.extract_element(sums, WORD(0))

    return types.float64(lanes), emit


@inlined
def transposed(_: Any, square: Any) -> Any:
    """A tuple of eight sets of lanes, with its rows and lanes swapped."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        rows = cgutils.unpack_tuple(builder, arguments[0])
        for size in (1, 2, 4):
            low = [lane + (LANES - size) * bool(lane & size) for lane in range(LANES)]
            rows = [
                _shuffled(builder, rows[row & ~size], rows[row | size], [lane + (row & size) for lane in low])
                for row in range(LANES)
            ]
        return context.make_tuple(builder, square, rows)

    return square(square), emit
