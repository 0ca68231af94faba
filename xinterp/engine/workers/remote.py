"""Hand items to a dask cluster: the work goes to each worker once, and then each item is one task."""

import io
import os
import pickle
import secrets
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from distributed import KilledWorker, WorkerPlugin, as_completed, get_worker

from xinterp.engine.workers.cluster import on_threads
from xinterp.engine.workers.processes import Lost
from xinterp.errors import XinterpError

Item = TypeVar("Item")
Result = TypeVar("Result")

# The netCDF library cannot open files on two threads, and the filters of warnings are the whole process's.
_one_at_a_time = threading.Lock()
_KILLED = "one worker after another died on it"


class _Work(WorkerPlugin):  # type: ignore[misc]
    """The scheduler gives a plugin to every worker, also to one that joins later or replaces one that died."""

    def __init__(self, work: object) -> None:
        self._pickled, self._version = _portable(work), _version()
        self._work: Any = None

    def setup(self, worker: Any) -> None:
        self._threads = worker.state.nthreads

    def __call__(self, item: bytes) -> Any:
        if _version() != self._version:
            return Lost(f"its worker has xinterp {_version()}, and not {self._version}")
        with _one_at_a_time, on_threads(self._threads):
            if self._work is None:
                self._work, self._pickled = pickle.loads(self._pickled), b""
            return self._work(pickle.loads(item))


def _version() -> str:
    return str(sys.modules["xinterp"].__version__)


class _Pickler(pickle.Pickler):
    def reducer_override(self, obj: Any) -> Any:
        """A worker has another working folder, and perhaps another home."""
        return (Path, (str(Path(os.path.expanduser(obj)).absolute()),)) if isinstance(obj, Path) else NotImplemented  # noqa: PTH111


def _portable(value: object) -> bytes:
    _Pickler(buffer := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
    return buffer.getvalue()


def _run(item: bytes, name: str) -> Any:
    return get_worker().plugins[name](item)


def on_cluster(
    work: Callable[[Item], Result], items: Sequence[Item], client: Any
) -> Generator[tuple[int, Result | Lost], None, None]:
    """Each item's index and result, as they come. Closing the generator withdraws the tasks that have not begun."""
    name = f"xinterp-{secrets.token_hex(8)}"
    places: dict[Any, int] = {}

    def results(chosen: Sequence[int]) -> Generator[tuple[int, Any], None, None]:
        # Keys of one prefix let the scheduler learn how long a file takes, and queue the rest.
        prefix = f"xinterp-file-{secrets.token_hex(16)}"
        keys = [(prefix, at) for at in chosen]
        futures = client.map(_run, [_portable(items[at]) for at in chosen], key=keys, name=name)
        places.update(zip(futures, chosen, strict=True))
        for future, result in as_completed(futures, with_results=True, raise_errors=False):
            at = places.pop(future)
            if future.status == "cancelled":
                raise XinterpError("The scheduler has gone, or cancelled the work. Run this again with --resume.")
            yield at, result[1] if future.status == "error" else result
            # A result that is still held would be made again if its worker died.
            future.release()

    try:
        _send(work, client, name)
        suspects = []
        for at, result in results(range(len(items))):
            if isinstance(result, KilledWorker):
                suspects.append(at)
            else:
                yield at, _or_lost(result)
        # Items that waited on a worker share the blame for its death, so each of several is tried alone.
        for at in suspects:
            yield at, _or_lost(next(results([at]))[1]) if len(suspects) > 1 else Lost(_KILLED)
    finally:
        with suppress(Exception):
            if client.status == "running":
                client.cancel(list(places))
                client.unregister_worker_plugin(name)


def _send(work: object, client: Any, name: str) -> None:
    plugin = _Work(work)
    try:
        try:
            client.register_plugin(plugin, name=name)
        except OSError:
            # A worker died just then.
            client.register_plugin(plugin, name=name)
    except (ImportError, AttributeError, OSError) as error:
        raise XinterpError(
            f"The cluster could not take the work ({error}). Install xinterp {_version()} where its workers run."
        ) from error


def _or_lost(result: Any) -> Any:
    if isinstance(result, KilledWorker):
        return Lost(_KILLED)
    return Lost(f"its worker raised {result!r}") if isinstance(result, BaseException) else result
