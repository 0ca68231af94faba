"""Hand items to a dask cluster: the work goes to each worker once, and then a task is only the names of a few items."""

import io
import os
import pickle
import secrets
import sys
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from distributed import KilledWorker, WorkerPlugin, as_completed, get_worker

from xinterp.engine.workers.cluster import on_threads, worker_count
from xinterp.engine.workers.processes import Item, Lost, Result
from xinterp.engine.workers.shares import bundles
from xinterp.errors import XinterpError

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

    def __call__(self, bundle: bytes) -> list[Any]:
        if _version() != self._version:
            raise XinterpError(f"It has xinterp {_version()}, and the command has {self._version}.")
        with _one_at_a_time, on_threads(self._threads):
            if self._work is None:
                self._work, self._pickled = pickle.loads(self._pickled), b""
            return [self._work(item) for item in pickle.loads(bundle)]


def _version() -> str:
    return str(sys.modules["xinterp"].__version__)


class _Pickler(pickle.Pickler):
    def reducer_override(self, obj: Any) -> Any:
        """A worker has another working folder, and perhaps another home."""
        return (Path, (str(Path(os.path.expanduser(obj)).absolute()),)) if isinstance(obj, Path) else NotImplemented  # noqa: PTH111


def _portable(value: object) -> bytes:
    _Pickler(buffer := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
    return buffer.getvalue()


def _run(bundle: bytes, name: str) -> Any:
    return get_worker().plugins[name](bundle)


def on_cluster(
    work: Callable[[Item], Result], items: Sequence[Item], client: Any, costs: Sequence[float]
) -> Generator[tuple[int, Result | Lost], None, None]:
    """Each item's index and result, as they come. Closing the generator withdraws the tasks that have not begun."""
    name = f"xinterp-{secrets.token_hex(8)}"
    places: dict[Any, range] = {}

    def results(runs: Sequence[range]) -> Iterator[tuple[int, Any]]:
        # Keys of one prefix let the scheduler learn how long a task takes, and queue the rest.
        prefix = f"xinterp-files-{secrets.token_hex(16)}"
        keys, packed = [(prefix, run.start) for run in runs], [_portable([items[at] for at in run]) for run in runs]
        places.update(zip(client.map(_run, packed, key=keys, name=name), runs, strict=True))
        for future, result in as_completed(list(places), with_results=True, raise_errors=False):
            run, status = places.pop(future), future.status
            # A result that is still held would be made again if its worker died.
            future.release()
            if isinstance(result, list):
                yield from zip(run, result, strict=True)
            elif status == "error":
                yield from ((at, result[1]) for at in run)
            else:
                raise XinterpError("The scheduler has gone, or cancelled the work. Run this again with --resume.")

    try:
        _send(work, client, name)
        suspects = []
        for at, result in results(bundles(costs, worker_count(client))):
            if isinstance(result, KilledWorker):
                suspects.append(at)
            else:
                yield at, _or_lost(result)
        # Items that waited on a worker share the blame for its death, so each of several is tried alone.
        for at in suspects:
            yield at, _or_lost(next(results([range(at, at + 1)]))[1]) if len(suspects) > 1 else Lost(_KILLED)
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
    if isinstance(result, BaseException):
        return Lost(f"its worker failed ({type(result).__name__}: {result})")
    return result
