"""Hand items to local processes, one at a time. What a process was doing when it died goes to another."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections import Counter, deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import wait
from typing import Any, TypeVar

from xinterp.engine.workers.cluster import ignore_interrupts, on_threads
from xinterp.errors import XinterpError

Item = TypeVar("Item")
Result = TypeVar("Result")

# A fork starts in milliseconds, with the modules, kernels and weights of its parent. Elsewhere it is unsafe or absent.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_TRIES = 3
# Each thread holds blocks of its own, and a process is to stay under 1 GiB.
_MOST_THREADS = 4
_SECONDS_TO_UNWIND = 5


@dataclass(frozen=True)
class Lost:
    """In place of the result for an item whose every worker died."""

    reason: str


def on_processes(
    work: Callable[[Item], Result], items: Sequence[Item], count: int
) -> Generator[tuple[int, Result | Lost], None, None]:
    """Each item's index and result, as they come. Closing the generator ends the processes.

    Where there are fewer items than `count`, each process has several threads.
    """
    waiting, deaths = deque(range(len(items))), Counter[int]()
    processes: dict[Any, Any] = {}
    busy: dict[Any, int] = {}
    threads = max(1, min(count // max(1, len(items)), _MOST_THREADS))

    def hand_on(connection: Any) -> None:
        if waiting:
            busy[connection] = waiting.popleft()
        # One that has just died shows as the end of its pipe.
        with suppress(OSError):
            connection.send((items[busy[connection]],) if connection in busy else ())

    try:
        while waiting or busy:
            while waiting and len(busy) < count:
                try:
                    connection, processes[connection] = _start(work, threads)
                except OSError as error:
                    if not (count := len(busy)):
                        raise XinterpError(
                            f"No worker could be started ({error}). Raise the limits on processes and open files, or "
                            "set XINTERP_NUM_THREADS=1."
                        ) from error
                else:
                    hand_on(connection)
            ready: list[Any] = wait(list(busy))
            for connection in ready:
                at = busy.pop(connection)
                try:
                    result = connection.recv()
                except (EOFError, OSError):
                    status = _end(connection, processes.pop(connection))
                    deaths[at] += 1
                    if deaths[at] < _TRIES:
                        waiting.appendleft(at)
                    else:
                        yield at, Lost(f"{_TRIES} workers died on it, the last {_how(status)}")
                else:
                    hand_on(connection)
                    yield at, result
    finally:
        for connection, process in processes.items():
            if connection in busy or waiting:
                process.terminate()
        for connection, process in processes.items():
            _end(connection, process)


def _start(work: Callable[[Any], Any], threads: int) -> tuple[Any, Any]:
    _close_files()
    context: Any = multiprocessing.get_context(START_METHOD)
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs, work, threads), daemon=True)
    with theirs, warnings.catch_warnings():
        # The other threads are idle ones of pools, which a worker does not use.
        warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
        process.start()
    return ours, process


def _close_files() -> None:
    """Forks would share each file's position. xarray opens them again when they are read."""
    from xarray.backends.file_manager import FILE_CACHE

    for key in list(FILE_CACHE):
        if (file := FILE_CACHE.pop(key, None)) is not None:
            file.close()


def _end(connection: Any, process: Any) -> int:
    process.join(_SECONDS_TO_UNWIND)
    process.kill()
    process.join()
    connection.close()
    return int(process.exitcode)


def _how(status: int) -> str:
    return f"with the status {status}" if status >= 0 else f"by the signal {-status} ({signal.strsignal(-status)})"


def _serve(connection: Any, work: Callable[[Any], Any], threads: int) -> None:
    import dask.threaded
    from threadpoolctl import threadpool_limits

    # A search for garbage would copy every page that is shared with the parent.
    gc.freeze()
    ignore_interrupts()
    if sys.platform != "win32":
        # A worker outlasts its terminal's closing just long enough to remove its temporary file.
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    threading.Thread(target=_end_with_parent, daemon=True).start()
    threadpool_limits(1)
    # A fork has its parent's pools, but none of their threads.
    dask.threaded.pools.clear()
    with on_threads(threads), suppress(EOFError, ConnectionError):
        while message := connection.recv():
            connection.send(work(*message))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
        # A damaged file can hold HDF5 in a loop, from which no handler is ever run.
        time.sleep(_SECONDS_TO_UNWIND)
        os._exit(1)
