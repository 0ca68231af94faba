"""The command itself."""

import time
import warnings
from contextlib import closing

import click

from xinterp.cli.compile.exercises import EXERCISES
from xinterp.cli.reporting import Command, report
from xinterp.engine.workers.cluster import check_workers, on_threads
from xinterp.engine.workers.processes import Lost, on_processes
from xinterp.errors import XinterpError, check_choice
from xinterp.machine.threads import thread_count

# Each takes half a GiB, and more would only compile the same shared loops at once.
_MOST_WORKERS = 4


@click.command(
    "compile",
    cls=Command,
    short_help="Compile ahead, for a container or a cluster.",
    epilog=" ".join(f"{name}: {each.serves}." for name, each in EXERCISES.items()),
)
@click.argument("parts", metavar="[PART]...", nargs=-1)
@click.option("--workers", type=int, metavar="N", help="Compile on N processes.  [default: the CPUs, up to 4]")
def compile_ahead(parts: tuple[str, ...], workers: int | None) -> None:
    """Fill the compile cache for this processor, so that no later job waits for the compiler.

    Without a PART, all of those below are done. NUMBA_CACHE_DIR chooses the cache's folder.

    \b
    Examples:
      xinterp compile
      NUMBA_CACHE_DIR=/shared/cache xinterp compile grids files
    """
    for part in parts:
        check_choice("part", part, list(EXERCISES))
    check_workers(workers, None)
    names, unsaved = list(dict.fromkeys(parts or EXERCISES)), 0
    with closing(on_processes(_exercise, names, workers or min(thread_count(), _MOST_WORKERS))) as results:
        for at, result in results:
            if isinstance(result, Lost):
                raise XinterpError(f"Compiling {names[at]!r} was given up, since {result.reason}.")
            compiled, saved, seconds = result
            report(
                f"{names[at]}: " + (f"compiled {compiled} in {seconds:.0f} s" if compiled else "in the cache already")
            )
            unsaved += compiled - saved
    if unsaved:
        raise XinterpError(
            f"{unsaved} compiled loops could not be saved. Set NUMBA_CACHE_DIR to a folder that can be written."
        )


def _exercise(name: str) -> tuple[int, int, float]:
    """The loops that were compiled, those that were saved, and the seconds."""
    from xinterp.kernels.toolkit.cache import ACTIVITY

    compiled, saved, start = ACTIVITY.compiled, ACTIVITY.saved, time.perf_counter()
    with warnings.catch_warnings(action="ignore"), on_threads(1):
        EXERCISES[name].run()
    return ACTIVITY.compiled - compiled, ACTIVITY.saved - saved, time.perf_counter() - start
