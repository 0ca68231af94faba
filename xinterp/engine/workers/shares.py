"""Which files go whole to one worker, and which are split among all."""

import itertools
from collections.abc import Sequence

# Blocks take turns at their output, so one file keeps only so many workers busy, and those not all the time.
_MOST_AT_A_FILE = 16
_BUSY_SHARE = 0.85
# Building and sending a graph takes as long as resampling so many bytes.
_COST_OF_SPLITTING = 32 * 2**20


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
