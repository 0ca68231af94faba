"""Which files go whole to one worker, alone or with others, and which are split among all."""

import itertools
from collections.abc import Sequence

# Blocks take turns at their output, so one file keeps only so many workers busy, and those not all the time.
_MOST_AT_A_FILE = 16
_BUSY_SHARE = 0.85
# Building and sending a graph takes as long as resampling so many bytes.
_COST_OF_SPLITTING = 32 * 2**20
# A task costs a scheduler milliseconds, and should be worth a few tenths of a second.
_COST_OF_A_BUNDLE = 160 * 2**20
_LEAST_TASKS_FOR_A_WORKER = 4


def worth_splitting(costs: Sequence[float], workers: int, start: float = 0) -> set[int]:
    """Those of the largest files that, done one after another by all workers, end the batch soonest.

    A cost is in bytes of plain resampling. `start` is paid once if any file is split.
    """
    order = sorted(range(len(costs)), key=lambda at: -costs[at])
    ranked = [costs[at] for at in order]
    before = [0.0, *itertools.accumulate(ranked)]

    def duration(count: int) -> float:
        split = before[count] / (_BUSY_SHARE * min(workers, _MOST_AT_A_FILE)) + count * _COST_OF_SPLITTING
        # Of the largest files that are left, one more than there are workers, some worker gets two.
        pair = sum(ranked[count + workers - 1 : count + workers + 1])
        return (
            split + start * bool(count) + max(*ranked[count : count + 1], pair, (before[-1] - before[count]) / workers)
        )

    return set(order[: min(range(len(costs) + 1), key=duration)])


def bundles(costs: Sequence[float], workers: int) -> list[range]:
    """Runs of small files that make one task each. They shrink towards the end, so that all workers stop together."""
    runs, start, left = [], 0, sum(costs)
    while start < len(costs):
        room = min(_COST_OF_A_BUNDLE, left / (_LEAST_TASKS_FOR_A_WORKER * workers))
        stop, cost = start + 1, costs[start]
        while stop < len(costs) and cost + costs[stop] <= room:
            stop, cost = stop + 1, cost + costs[stop]
        runs.append(range(start, stop))
        start, left = stop, left - cost
    return runs
