"""The tables and the chart of docs/performance.md."""

import math
import re
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"

GOALS = {
    "down-bilinear": 3,
    "down-bicubic": 4,
    "up-bilinear": 7,
    "up-bicubic": 12,
    "conservative": 30,
    "points-bilinear": 2,
    "points-bicubic": 3,
    "one-site": 200,
    "idw-nearest": 3,
    "idw-all": 4,
    "shepard": 4,
    "krige": 10,
    "bin-mean": 5,
    "idw-tolerance": 30,
    "eof-time": 10,
    "bytes-compress": 1 / 5,
    "bytes-decode": 1,
    "file-zipped": 2.5,
    "file-zipped-4x": 4,
    "file-bilinear": 2,
    "file-bicubic": 3,
    "file-conservative": 3,
    "batch": 2,
    "batch-workers": 1,
    "small": 1,
    "cells-curvilinear": 5,
    "cells-mesh": 5,
    "cells-both": 3,
    "curvilinear": 2,
    "sparse-apply": 2,
    "mode": 5,
    "fill": 3,
    "plot-mesh": 1 / 3,
}
CONTESTS = "| Row | Peer | Peer, ms | xinterp, ms | Ratio | Goal | Times the floor |\n|---|---|--:|--:|--:|--:|--:|"
LIMITS = "| What | Measured | At most |\n|---|--:|--:|"


def in_order(names):
    return [*GOALS, *(name for name in names if name not in GOALS)]


def _figure(value, unit=""):
    return "" if math.isnan(value) else f"{value:,.0f}{unit}" if value >= 100 else f"{value:.3g}{unit}"


def contest_line(name, outcome):
    ratio, goal = outcome.peer / outcome.ours, GOALS.get(name, math.nan)
    cells = [name, outcome.peer_name, _figure(1e3 * outcome.peer), _figure(1e3 * outcome.ours), _figure(ratio, "x")]
    cells += [_figure(goal, "x") + ", short" * (ratio < goal), _figure(round(outcome.ours / outcome.floor, 1))]
    return f"| {' | '.join(cells)} |"


def limit_line(measure):
    what, value, limit, unit = measure
    return f"| {what} | {value:.2f}{unit} | {limit:g}{unit}{', over' if value > limit else ''} |"


def publish(outcomes, measures):
    page = DOCS / "performance.md"
    text = page.read_text()
    contests = [contest_line(*each) for each in outcomes.items()]
    for heading, lines in ((CONTESTS, contests), (LIMITS, [limit_line(each) for each in measures])):
        table = "\n".join([heading, *lines, ""])
        text = re.sub(re.escape(heading) + r"\n(\|.*\n)*", table, text)
    page.write_text(text)
    chart({name: each for name, each in outcomes.items() if not math.isnan(each.peer)}, DOCS / "images/performance.png")


def chart(outcomes, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 1 + 0.24 * len(outcomes)), layout="constrained")
    axes = figure.subplots()
    for row, (name, outcome) in enumerate(outcomes.items()):
        ratio = outcome.peer / outcome.ours
        axes.barh(row, ratio - 1, left=1, height=0.7, color="#2b6cb0" if name in GOALS else "#90b4dd")
        label = f"  {ratio:.{int(ratio < 10)}f}x  {outcome.peer_name}"
        axes.text(max(ratio, GOALS.get(name, 1), 1), row, label, va="center", size=8)
    goals = [(GOALS[name], row) for row, name in enumerate(outcomes) if name in GOALS]
    axes.scatter(*zip(*goals, strict=True), marker="|", s=130, color="#e8870e", label="Goal", zorder=3)
    axes.set(xscale="log", xlabel="Times as fast as the peer", xlim=(0.15, 3000), ylim=(len(outcomes) - 0.4, -0.6))
    axes.set_xticks(ticks := [0.3, 1, 3, 10, 30, 100, 300], [f"{tick}x" for tick in ticks])
    axes.set_yticks(range(len(outcomes)), list(outcomes), size=9)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower right", frameon=False)
    figure.savefig(path, dpi=110)
