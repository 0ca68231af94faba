"""The thread pool for in-memory data."""

import functools
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from xinterp.arrays import Array
from xinterp.errors import XinterpError, is_count

Piece = TypeVar("Piece")
Result = TypeVar("Result")

_VARIABLE = "XINTERP_NUM_THREADS"
_MAX_THREADS = 1024
_WORTH_COPYING_APART = 2**19
_chosen: int | None = None
_blas_lock = threading.Lock()
_blas_users: list[Any] = []


def _start_pool() -> None:
    # Threads start on demand. A forked child has none of its parent's, so it needs a pool of its own.
    global _pool
    _pool = ThreadPoolExecutor(_MAX_THREADS, thread_name_prefix="xinterp")


_pool: ThreadPoolExecutor
_start_pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_pool)


class set_options:
    """Set options for the whole process, or for a ``with`` block.

    Parameters
    ----------
    threads
        Threads for in-memory data. None follows ``XINTERP_NUM_THREADS``, or else the CPUs that the
        process may use. A dask task always runs on one.

    Examples
    --------
    >>> with set_options(threads=1):
    ...     thread_count()
    1
    """

    def __init__(self, *, threads: int | None) -> None:
        global _chosen
        if threads is not None and not is_count(threads):
            raise XinterpError(f"threads={threads!r} is not a count. Pass 1 or more, or None for every CPU.")
        self._previous, _chosen = _chosen, threads

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        global _chosen
        _chosen = self._previous


def thread_count() -> int:
    if _chosen is not None:
        return min(_chosen, _MAX_THREADS)
    if setting := os.environ.get(_VARIABLE, "").strip():
        if not setting.isdecimal() or int(setting) < 1:
            raise XinterpError(f"{_VARIABLE}={setting!r} is not a count. Set it to 1 or more, or unset it.")
        return min(int(setting), _MAX_THREADS)
    return _usable_cpus(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None)


@functools.cache
def _usable_cpus(_affinity: int | None) -> int:
    """dask also reads a container's quota. That takes time, so it is asked again only if the affinity changes."""
    from dask.system import cpu_count

    return int(cpu_count())


def run_all(work: Callable[[Piece], Result], pieces: Sequence[Piece], threads: int) -> list[Result]:
    """`work` of every piece, in order. Each thread, the caller's included, takes the next one as it is free."""
    remaining, failed = iter(range(len(pieces))), threading.Event()
    results: list[Any] = [None] * len(pieces)

    def drain() -> None:
        try:
            for at in remaining:
                if failed.is_set():
                    return
                results[at] = work(pieces[at])
        except BaseException:
            failed.set()
            raise

    helpers = [_pool.submit(drain) for _ in range(min(threads, len(pieces)) - 1)]
    drain()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return results


def run_in_blocks(work: Callable[[slice], Result], count: int, largest: int, threads: int) -> list[Result]:
    """Run `work` on consecutive slices of range(count), small enough to keep every thread busy."""
    size = max(1, min(largest, max(64, -(-count // (4 * threads)))))
    return run_all(work, [slice(start, min(start + size, count)) for start in range(0, count, size)], threads)


def copy_on_threads(array: Array) -> Array:
    if array.size < _WORTH_COPYING_APART:
        return array.copy()
    out = np.empty(array.shape, array.dtype)
    run_in_blocks(lambda part: np.copyto(out[part], array[part]), len(out), len(out), thread_count())
    return out


@contextmanager
def serial_blas() -> Iterator[None]:
    """For many small products, where BLAS's own threads only fight ours. The setting is the whole process's."""
    import scipy.linalg  # noqa: F401, since it brings a BLAS of its own, which kernels use
    from threadpoolctl import threadpool_limits

    with _blas_lock:
        _blas_users.append(_blas_users[0] if _blas_users else threadpool_limits(1, "blas"))
    try:
        yield
    finally:
        with _blas_lock:
            limits = _blas_users.pop()
            if not _blas_users:
                limits.restore_original_limits()
