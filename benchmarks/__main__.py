"""``python -m benchmarks [ROW ...]``: print the table, for the rows whose names start with those given."""

import sys
import warnings

from benchmarks import decomposition, resampling, stations
from benchmarks.harness import best_times

ROWS = resampling.ROWS | stations.ROWS | decomposition.ROWS


def main(wanted):
    warnings.simplefilter("ignore", FutureWarning)
    print("| Row | Peer | Peer, ms | xinterp, ms | Ratio |\n|---|---|---|---|---|")
    for name, build in ROWS.items():
        if wanted and not name.startswith(tuple(wanted)):
            continue
        try:
            contest = build()
        except ModuleNotFoundError as error:
            print(f"| {name} | skipped: {error.name} is not installed | | | |")
            continue
        peer, ours = best_times(contest)
        print(
            f"| {name} | {contest.peer_name} | {1e3 * peer:.4g} | {1e3 * ours:.4g} | {peer / ours:.1f}x |", flush=True
        )


if __name__ == "__main__":
    main(sys.argv[1:])
