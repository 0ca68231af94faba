"""Choose where dask computes a command: on threads, on local worker processes or on an existing cluster."""

import importlib.util
import logging
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from xinterp.engine.streaming import BLOCK_BYTES
from xinterp.errors import XinterpError, warn
from xinterp.machine.threads import set_options, thread_count

_MOST_WORKERS_PER_CPU = 4
_WORKERS_TO_COME = 32


def check_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and scheduler is not None:
        raise XinterpError("--workers starts a cluster and --scheduler joins one. Give only one of them.")
    if workers is not None:
        from dask.system import CPU_COUNT

        most = _MOST_WORKERS_PER_CPU * CPU_COUNT
        if not 1 <= workers <= most:
            raise XinterpError(
                f"--workers is {workers}, but must be from 1 to {most} with {CPU_COUNT} CPUs. "
                "For more, start a cluster and pass --scheduler."
            )


@contextmanager
def on_threads(count: int) -> Iterator[None]:
    """Keep all work within this process, even where it is a worker of a cluster."""
    import dask.local
    import dask.threaded

    # Given a scheduler's name, dask would import distributed.
    scheduler = dask.threaded.get if count > 1 else dask.local.get_sync
    settings = {"array.chunk-size": BLOCK_BYTES, "num_workers": count, "scheduler": scheduler}
    with dask.config.set(settings), set_options(threads=count):
        yield


@contextmanager
def computing(workers: int | None = None, scheduler: str | None = None) -> Iterator[Any]:
    """Gives the client, if there is a cluster."""
    import dask.config

    has_distributed = (workers or scheduler is not None) and importlib.util.find_spec("distributed") is not None
    if scheduler is not None and not has_distributed:
        raise XinterpError("A cluster needs the distributed package. Install it with: pip install distributed")
    if not has_distributed:
        with on_threads(workers or thread_count()):
            yield None
        return
    with ExitStack() as stack:
        stack.enter_context(dask.config.set({"array.chunk-size": BLOCK_BYTES}))
        cluster = scheduler if workers is None else stack.enter_context(_local_cluster(workers))
        client = stack.enter_context(_client(cluster))
        if workers is not None:
            client.run(ignore_interrupts)
        yield client


def worker_count(client: Any) -> int:
    """One that has none yet is waiting for a queue, which will bring many."""
    return len(client.nthreads()) or _WORKERS_TO_COME


def ignore_interrupts() -> None:
    """Ctrl-C reaches every process of the terminal. The command closes its workers itself, without their tracebacks."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _local_cluster(workers: int) -> Any:
    from distributed import LocalCluster

    # After Ctrl-C, it would log each wait that dask abandons.
    logging.getLogger("asyncio").setLevel(logging.CRITICAL)
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        # The scheduler serves HTTP even without a dashboard, by default on every interface.
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
    )


def _client(cluster: Any) -> Any:
    from distributed import Client

    # If the scheduler goes, it would log each try to find it again, with a traceback.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    # One that fails to connect is already dask's default, and the next computation would wait for it for ever.
    client = Client.__new__(Client)
    try:
        client.__init__(cluster)
    except (OSError, ValueError) as error:
        with suppress(Exception):
            client.close()
        raise XinterpError(
            f"No dask scheduler answers at {cluster} ({error}). Give its address, in the form tcp://HOST:PORT."
        ) from error
    if isinstance(cluster, str) and not client.nthreads():
        warn(f"The scheduler at {cluster} has no workers yet. Waiting for them.")
    return client
