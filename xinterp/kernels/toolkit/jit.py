"""The one way that kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable

from xinterp.kernels.toolkit.cache import enable_cache

Function = TypeVar("Function", bound=Callable[..., Any])


def _if_known(**options: bool) -> dict[str, bool]:
    """These options are private and only save time, so a numba that lacks one does without it."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


_OPTIONS = {"nogil": True, "error_model": "numpy"}
_UNCOUNTED = _if_known(_nrt=False)
_INLINED = {"forceinline": True, **_UNCOUNTED, **_if_known(no_cpython_wrapper=True, no_cfunc_wrapper=True)}


def kernel(function: Function) -> Function:
    """Compile on first use, as a serial loop that releases the GIL; the engine supplies the threads."""
    return _cached(function)


def bare_kernel(function: Function) -> Function:
    """A kernel that is handed all its memory. It counts no references, which costs much among many small views."""
    return _cached(function, **_UNCOUNTED)


def _cached(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(fastmath=False, **_OPTIONS, **options)(function)
    if dispatcher is not function:
        enable_cache(dispatcher)
    return cast(Function, dispatcher)


def step(function: Function) -> Function:
    """Compile a part of a kernel: it is inlined, cannot allocate, and so counts no references."""
    # numba.njit would compile it again for each constant that it is called with.
    return cast(Function, register_jitable(fastmath=False, **_INLINED, **_OPTIONS)(function))


def shared_step(function: Function) -> Function:
    """A step that is too large to be worth compiling into each of its callers."""
    return cast(Function, register_jitable(fastmath=False, **(_INLINED | {"forceinline": False}), **_OPTIONS)(function))


def fused_step(function: Function) -> Function:
    """A step whose sums may be fused and reordered, to vectorise. NaN and infinity keep their meaning."""
    return cast(Function, register_jitable(fastmath={"contract", "reassoc"}, **_INLINED, **_OPTIONS)(function))


def _prefetch(_: Any, array: Any, offset: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, word = cgutils.voidptr_t, ir.IntType(32)
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.gep(builder.bitcast(data, pointer), [arguments[1]])
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        # For reading, into every level of the data cache.
        hint = [address, word(0), word(3), word(1)]
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), hint)
        return context.get_dummy_value()

    return numba.void(array, numba.int64), emit


prefetch: Callable[[Any, Any], None] = intrinsic(_prefetch)
"""Hint, inside a kernel, that the byte at an offset in an array will be read soon. It never faults."""
