"""Share the inputs out: whole to a worker each, or split among all."""

import secrets
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

from xinterp.cli.batch.attempts import Attempt, Item, Outcome, Work, noting_warnings
from xinterp.cli.batch.outputs import outputs_for, unfinished
from xinterp.cli.history import files_behind, history_of
from xinterp.cli.jobs import Job
from xinterp.cli.reporting import report
from xinterp.engine.workers import processes
from xinterp.engine.workers.cluster import check_workers, computing, on_threads, worker_count
from xinterp.engine.workers.shares import worth_splitting
from xinterp.errors import XinterpError, XinterpWarning, listed
from xinterp.io.atomic import check_destinations, clear_up_after
from xinterp.io.formats import WRITTEN
from xinterp.io.output import check_name
from xinterp.machine.memory import available_bytes
from xinterp.machine.progress import counting, progress
from xinterp.machine.threads import thread_count

# Costs are in bytes of plain resampling. Opening, labelling and writing any file takes as long as this many.
_COST_OF_A_FILE = 8 * 2**20
_COST_OF_STARTING = {"fork": 32 * 2**20, "spawn": 1024 * 2**20}
_COST_OF_A_LOCAL_CLUSTER = 2 * 2**30
_SMALL = 64 * 2**20
_BYTES_OF_A_PROCESS = 512 * 2**20


class Batch:
    """One input or many. It takes the flags of `options.writing` and `options.target` out of `flags`."""

    def __init__(self, inputs: Sequence[Path], flags: dict[str, Any], kept_suffixes: Sequence[str] = WRITTEN) -> None:
        self.inputs, self._resume = inputs, flags.pop("resume")
        self.outputs = outputs_for(inputs, flags["output"], kept_suffixes)
        flags.update(source=inputs[0], output=self.outputs[0])
        self.job = Job.taken_from(flags)
        self._warned: dict[str, list[Path]] = {}

    def check(self) -> None:
        """Refuse, before any work, what could not be written."""
        job, count = self.job, len(self.inputs)
        if job.plot is not None and count > 1:
            raise XinterpError(f"--plot draws one output, and there are {count}. Try it on one input first.")
        check_workers(job.workers, job.scheduler)
        self._pairs = unfinished(self.inputs, self.outputs, job.inputs, self._resume, job.overwrite)
        check_name(job.output)
        if job.plot is not None:
            picture = job.plot.path
            if picture.resolve().is_relative_to(job.output.resolve()):
                raise XinterpError(
                    f"The picture {picture} would take the place of the output, or lie in it. Choose another name."
                )
            check_destinations([picture], job.overwrite, [*self.inputs, *job.inputs])

    def run(self, work: Work, effort: float = 1, prepare: Callable[[Job], object] | None = None) -> None:
        """`effort` is the time that a byte of input takes, against resampling it.

        `prepare` makes, from the first input that it can open, what `work` would otherwise make in every worker.
        """
        count, failures = len(self.inputs), 0
        items = [(path, output, history_of(path)) for path, output in self._pairs]
        if len(items) < count:
            report(f"{count - len(items)} of {count} inputs were finished already.")
        if not items:
            return
        run = _Run(Attempt(work, self.job, secrets.token_hex(4)), items, effort, prepare, count == 1)
        try:
            with counting(len(items), "file", shown=count > 1) as advance, closing(run.outcomes()) as outcomes:
                for at, outcome in outcomes:
                    for message in run.early_warnings.pop(at, ()):
                        self._warn(items[at][0], message)
                    failures += self._tell(items[at][0], outcome)
                    advance()
        finally:
            clear_up_after(run.attempt.batch, [output for _, output in self._pairs])
        for message, (_, *others) in self._warned.items():
            if others:
                warnings.warn(f"Also for {listed(sorted(others))}: {message}", XinterpWarning, stacklevel=1)
        if failures:
            raise XinterpError(
                f"{failures} of {count} inputs failed.{' The others were written.' * (failures < len(items))}"
            )

    def _tell(self, path: Path, outcome: Outcome | processes.Lost) -> bool:
        """Whether it failed."""
        if isinstance(outcome, processes.Lost):
            outcome = Outcome(error=f"It was given up, since {outcome.reason}.", is_foreseen=False)
        is_alone = len(self.inputs) == 1
        for message in outcome.warnings:
            self._warn(path, message)
        for line in outcome.lines:
            report(line if is_alone else f"{path}: {line}")
        if outcome.error and is_alone:
            raise XinterpError(outcome.error if outcome.is_foreseen else f"{path}: {outcome.error}")
        if outcome.error:
            report(f"Error: {path}: {outcome.error}")
        return bool(outcome.error)

    def _warn(self, path: Path, message: str) -> None:
        """The further inputs that give the very same warning are listed at the end."""
        paths = self._warned.setdefault(message, [])
        if not paths:
            is_clear = len(self.inputs) == 1 or path.name in message
            warnings.warn(message if is_clear else f"{path}: {message}", XinterpWarning, stacklevel=1)
        if path not in paths[-1:]:
            paths.append(path)


class _Run:
    def __init__(
        self,
        attempt: Attempt,
        items: list[Item],
        effort: float,
        prepare: Callable[[Job], object] | None,
        is_alone: bool,
    ) -> None:
        self.attempt, self._items, self._prepare = attempt, items, prepare
        self._do = attempt.here if is_alone else attempt.quietly
        self.early_warnings: dict[int, list[str]] = {}
        self._costs = [_COST_OF_A_FILE + effort * _size(path) for path, _, _ in items]

    def outcomes(self) -> Generator[tuple[int, Outcome | processes.Lost], None, None]:
        job = self.attempt.job
        if job.scheduler is not None:
            with computing(scheduler=job.scheduler) as client:
                whole, split = self._shared_out(worker_count(client))
                if whole:
                    from xinterp.engine.workers.remote import on_cluster

                    self._get_ready()
                    costs = [self._costs[at] for at in whole]
                    yield from self._by(partial(on_cluster, client=client, costs=costs), whole)
                yield from self._here(split)
            return
        count = job.workers or self._processes_that_repay()
        whole, split = self._shared_out(count, _COST_OF_A_LOCAL_CLUSTER if job.workers else 0)
        if count == 1 and not job.workers:
            whole, split = [], sorted(whole + split)
        if whole:
            with on_threads(count):
                self._get_ready()
                if self._costs[first := min(whole)] < _SMALL and processes.START_METHOD == "fork":
                    # The workers then inherit every module and kernel that a file needs.
                    whole.remove(first)
                    yield from self._here([first])
            yield from self._by(partial(processes.on_processes, count=count), whole)
        if split:
            is_small = sum(self._costs[at] for at in split) < _SMALL
            with computing(job.workers) if job.workers and not is_small else on_threads(job.workers or thread_count()):
                yield from self._here(split)

    def _processes_that_repay(self) -> int:
        count = min(thread_count(), len(self._items))
        if count == 1 or sum(self._costs) < _COST_OF_STARTING[processes.START_METHOD]:
            return 1
        return max(1, min(thread_count(), available_bytes() // _BYTES_OF_A_PROCESS))

    def _shared_out(self, workers: int, start: float = 0) -> tuple[list[int], list[int]]:
        """The inputs that go whole to a worker, and those that are split."""
        split = worth_splitting(self._costs, workers, start) if len(self._items) > 1 else {0}
        whole = [at for at in range(len(self._items)) if at not in split]
        # The largest first, so that none is begun when the other workers have run out. Those of like size keep their
        # order, in which the files of one grid tend to lie together.
        return sorted(whole, key=lambda at: -int(self._costs[at]).bit_length()), sorted(split)

    def _get_ready(self) -> None:
        for at, item in enumerate(self._items if self._prepare else ()):
            # A bad input is reported in its turn.
            with noting_warnings() as self.early_warnings[at], suppress(Exception):
                self._prepare(self.attempt.job.of(*item))  # type: ignore[misc]
                return

    def _by(
        self, workers: Callable[..., Generator[tuple[int, Any], None, None]], chosen: list[int]
    ) -> Iterator[tuple[int, Any]]:
        with closing(workers(self.attempt.quietly, [self._items[at] for at in chosen])) as results:
            yield from ((chosen[at], result) for at, result in results)

    def _here(self, chosen: list[int]) -> Iterator[tuple[int, Outcome]]:
        for at in chosen:
            with progress(self._items[at][0].name):
                outcome = self._do(self._items[at])
            yield at, outcome


def _size(path: Path) -> int:
    try:
        return sum(each.stat().st_size for each in files_behind(path))
    except OSError:
        return 0
