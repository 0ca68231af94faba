"""Bars on standard error, if that is a terminal."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, cast

_LOCK = threading.RLock()


@contextmanager
def counting(total: int, unit: str, *, shown: bool = True) -> Iterator[Callable[[], object]]:
    """Gives the call that counts one."""
    if not (shown and sys.stderr.isatty()):
        yield lambda: None
        return
    with new_bar(total=total, unit=unit) as bar:
        yield bar.update


@contextmanager
def progress(description: str) -> Iterator[None]:
    """Counts the tasks of whatever dask computes on this process's threads."""
    if not sys.stderr.isatty():
        yield
        return
    from dask.callbacks import Callback

    with new_bar(total=1, desc=description, unit="task") as bar:

        def start(_: object, state: dict[str, Any]) -> None:
            bar.reset(sum(len(state[key]) for key in ("ready", "waiting", "running", "finished")))

        with Callback(start_state=start, posttask=lambda *_: bar.update()):
            yield


def new_bar(**options: Any) -> Any:
    from tqdm import tqdm

    # Its watcher is a thread that takes locks, which a fork could inherit as taken; and its own lock spans processes.
    tqdm.monitor_interval = 0
    tqdm.set_lock(_LOCK)
    return tqdm(leave=False, miniters=1, **options)


def above_bars() -> AbstractContextManager[object]:
    """For writing a line to standard error."""
    if (tqdm := sys.modules.get("tqdm")) is None or not sys.stderr.isatty():
        return nullcontext()
    return cast(AbstractContextManager[object], tqdm.tqdm.external_write_mode(sys.stderr))
