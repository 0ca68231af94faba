"""``python -m benchmarks [ROW ...]``: print the tables, for the rows whose names start with those given."""

import argparse
import compileall
import warnings
from pathlib import Path

import xinterp
from benchmarks import (
    batches,
    bins,
    cells,
    decomposition,
    grids,
    limits,
    pictures,
    points,
    processes,
    report,
    stations,
    values,
)
from benchmarks.harness import run_contest

ROWS = (
    grids.ROWS
    | points.ROWS
    | stations.ROWS
    | bins.ROWS
    | decomposition.ROWS
    | processes.ROWS
    | batches.ROWS
    | cells.ROWS
    | values.ROWS
    | pictures.ROWS
)


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("rows", nargs="*", metavar="ROW", help="the start of a row's name, or 'limits'")
    parser.add_argument("--publish", action="store_true", help="put the tables and the chart into the manual")
    arguments = parser.parse_args()
    wanted = tuple(arguments.rows) or ("",)
    names = [name for name in report.in_order(ROWS) if name.startswith(wanted)]
    if not names and not "limits".startswith(wanted):
        parser.error(f"no row starts with that. Choose from {', '.join(ROWS)}, limits")
    if arguments.publish and arguments.rows:
        parser.error("--publish needs every row")
    warnings.simplefilter("ignore", FutureWarning)
    # pip does this for an installed copy, and the start of a process is timed.
    compileall.compile_dir(Path(xinterp.__file__).parent, quiet=1)
    outcomes, measures = {}, []
    print(report.CONTESTS if names else "")
    for name in names:
        outcomes[name] = run_contest(ROWS[name]())
        print(report.contest_line(name, outcomes[name]), flush=True)
    if "limits".startswith(wanted):
        print(f"\n{report.LIMITS}")
        for measure in limits.measures():
            measures.append(measure)
            print(report.limit_line(measure), flush=True)
    if arguments.publish:
        report.publish(outcomes, measures)


if __name__ == "__main__":
    main()
