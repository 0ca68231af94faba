"""What a benchmark row is, and how it is timed."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from xinterp.machine.threads import run_all, thread_count

# Seconds. A peer that takes longer runs only twice: before our turns, and after them.
SLOW_PEER = 5


@dataclass(frozen=True)
class Contest:
    peer_name: str
    peer: Callable[[], object]
    """Raises ModuleNotFoundError if the peer is not installed."""
    ours: Callable[[], object]
    check: Callable[[object, object], None]
    """Raises unless our result and the peer's agree."""
    floor: Callable[[], object] | None = None
    calls: int = 1
    """How many calls one run of either side makes."""
    before: Callable[[], object] = lambda: None
    """Runs before each side, and is not timed."""
    peer_share: float = 1.0
    """Of the work, if the peer does only a part. Its time is divided by this."""


@dataclass(frozen=True)
class Outcome:
    """Seconds, or NaN for what was not run."""

    peer_name: str
    peer: float
    ours: float
    floor: float


def memory_floor(inputs: Sequence[np.ndarray], output_bytes: int) -> Callable[[], None]:
    """One pass over the inputs, and filling a new output, on every thread."""
    threads = thread_count()
    parts = [part for each in inputs for part in np.array_split(np.ravel(each, "K"), threads)]

    def run():
        run_all(np.max, parts, threads)
        run_all(lambda part: part.fill(1), np.array_split(np.empty(output_bytes // 8), threads), threads)

    return run


def wait_until_idle():
    """The threads of BLAS and OpenMP spin for a tenth of a second after a call, on cores that the next side needs."""
    for _ in range(50):
        start = time.process_time()
        time.sleep(0.02)
        if time.process_time() - start < 0.004:
            return


def best_times(*sides, before=lambda: None, turn=0.15, budget=7.0) -> list[float]:
    """Each side's best run, over at least three turns. Turns alternate, so that a noisy spell hits all of them."""
    best, deadline, rounds = [math.inf] * len(sides), time.perf_counter() + budget, 0
    while rounds < 3 or time.perf_counter() < deadline:
        rounds += 1
        for at, side in enumerate(sides):
            before()
            wait_until_idle()
            end = time.perf_counter() + turn
            while (start := time.perf_counter()) < end:
                side()
                best[at] = min(best[at], time.perf_counter() - start)
    return best


def _timed(side, before):
    before()
    start = time.perf_counter()
    return side(), time.perf_counter() - start


def run_contest(contest: Contest) -> Outcome:
    sides, name = {"peer": contest.peer, "ours": contest.ours, "floor": contest.floor}, contest.peer_name
    try:
        theirs, first = _timed(contest.peer, contest.before)
    except ModuleNotFoundError as error:
        sides["peer"], name, first = None, f"skipped: {error.name} is not installed", 0
        contest.ours()
    else:
        contest.check(contest.ours(), theirs)
        del theirs
    is_slow = first > SLOW_PEER
    running = {key: side for key, side in sides.items() if side is not None and not (key == "peer" and is_slow)}
    times = dict(zip(running, best_times(*running.values(), before=contest.before), strict=True))
    if is_slow:
        times["peer"] = min(first, _timed(contest.peer, contest.before)[1])
    if "peer" in times:
        times["peer"] /= contest.peer_share
    return Outcome(name, *(times.get(key, math.nan) / contest.calls for key in sides))
