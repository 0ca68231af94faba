"""What a benchmark row is, and how it is timed."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Contest:
    peer_name: str
    peer: Callable[[], object]
    ours: Callable[[], object]
    check: Callable[[object, object], None]
    """Raises unless our result and the peer's agree."""
    calls: int = 1
    """How many calls one run of either side makes."""


def best_times(contest: Contest, rounds: int = 9, budget: float = 6.0) -> tuple[float, float]:
    """The peer's best time and ours, in seconds. Turns alternate, so that a noisy spell hits both."""
    contest.check(contest.ours(), contest.peer())
    times: tuple[list[float], list[float]] = [], []
    deadline = time.perf_counter() + budget
    for done in range(rounds):
        for side, taken in zip((contest.peer, contest.ours), times, strict=True):
            start = time.perf_counter()
            side()
            taken.append(time.perf_counter() - start)
        if done >= 2 and time.perf_counter() > deadline:
            break
    return min(times[0]) / contest.calls, min(times[1]) / contest.calls
