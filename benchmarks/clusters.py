"""``python -m benchmarks.clusters [FILES]``: a batch on a scheduler and workers that are commands of their own."""

import contextlib
import logging
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import xarray as xr
from distributed import Client

from benchmarks.batches import TO_TWO_DEGREES, XINTERP, copies

TURNS = 5
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
# As when files are large, or workers are many.
A_TASK_FOR_EACH = (
    *(sys.executable, "-c"),
    "import xinterp.__main__ as m, xinterp.engine.workers.shares as s; s._COST_OF_A_BUNDLE = 0; m.run()",
)


@contextlib.contextmanager
def started(*arguments):
    # In another folder than the command's, as on a real cluster.
    command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
    with subprocess.Popen(command, cwd=tempfile.gettempdir(), stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def count_traffic():
    """On the scheduler: add up the bytes of every message that it sends or receives."""
    from tornado.iostream import BaseIOStream, IOStream

    BaseIOStream.traffic = 0
    for name in ("read_from_fd", "write_to_fd"):

        def counting(self, data, original=getattr(IOStream, name)):  # noqa: B008
            BaseIOStream.traffic += (count := original(self, data)) or 0
            return count

        setattr(IOStream, name, counting)


def totals(dask_scheduler):
    from tornado.iostream import BaseIOStream

    return np.array([dask_scheduler.n_tasks, BaseIOStream.traffic, time.process_time()])


class Bench:
    def __init__(self, folder, count, client):
        self.client, self.out = client, folder / "out"
        self.inputs = [path.relative_to(folder) for path in copies(folder / "in", count)]

    @contextlib.contextmanager
    def running(self, count, program=XINTERP):
        shutil.rmtree(self.out, ignore_errors=True)
        flags = "-o", "out", *TO_TWO_DEGREES, "--scheduler", self.client.scheduler.address
        start = time.perf_counter()
        with subprocess.Popen([*program, "regrid", *self.inputs[:count], *flags], cwd=self.out.parent) as process:
            yield start
        assert process.returncode == 0
        assert sorted(os.listdir(self.out)) == sorted(path.name for path in self.inputs[:count])  # noqa: PTH208

    def measured(self, count, program=XINTERP):
        """Seconds; and the scheduler's tasks, bytes and seconds of processor."""
        before = self.client.run_on_scheduler(totals)
        with self.running(count, program) as start:
            pass
        return np.array([time.perf_counter() - start, *self.client.run_on_scheduler(totals) - before])

    def measured_warm(self, count):
        """The workers import xinterp in their first batch."""
        self.measured(20)
        return self.measured(count)

    def show_scheduler(self, cost, count):
        """Less what it does when idle, such as hearing its workers' heartbeats."""
        before = self.client.run_on_scheduler(totals)
        time.sleep(5)
        idle = np.array([1, *(self.client.run_on_scheduler(totals) - before) / 5])
        few, apart = self.measured(2), self.measured(202, A_TASK_FOR_EACH)
        print("\n| The scheduler's load | Tasks | Bytes | Processor, ms |\n|---|--:|--:|--:|")
        for label, each, files in (
            ("a batch of two files", few, 1),
            ("each further file, in a task of its own", apart - few, 200),
            ("each further file, where they share tasks", cost - few, count - 2),
        ):
            _, tasks, traffic, seconds = (each - each[0] * idle) / files
            print(f"| {label} | {tasks:.2g} | {traffic:,.0f} | {1e3 * seconds:.2g} |")

    def with_a_kill(self, worker, count):
        with self.running(count):
            # Stopped with a file half written, so that the kill is sure to interrupt one.
            while len(list(self.out.glob("[!.]*"))) < count // 3:
                time.sleep(0.05)
            while True:
                psutil.Process(worker.pid).suspend()
                time.sleep(0.01)
                if list(self.out.glob(f".*-{worker.pid}-*.partial")):
                    break
                psutil.Process(worker.pid).resume()
                time.sleep(0.007)
            worker.kill()
        first, *others = (xr.load_dataset(path).tas for path in self.out.iterdir())
        assert first.notnull().all()
        assert all(map(first.equals, others))


def main(folder, count):
    place = folder / "scheduler.json"
    worker = "worker", "--scheduler-file", place, "--nthreads", 1, "--no-nanny"
    with (
        started("scheduler", "--port", 0, "--scheduler-file", place),
        Client(scheduler_file=str(place)) as client,
        started(*worker),
    ):
        client.run_on_scheduler(count_traffic)
        bench = Bench(folder, count, client)
        client.wait_for_workers(1)
        print(f"| Turn | One worker, seconds for {count:,} files | Two workers | Times as fast |\n|--:|--:|--:|--:|")
        for turn in range(1, TURNS + 1):
            one = bench.measured_warm(count)[0]
            with started(*worker) as second:
                client.wait_for_workers(2)
                two = (cost := bench.measured_warm(count))[0]
                print(f"| {turn} | {one:.1f} | {two:.1f} | {one / two:.2f} |", flush=True)
                if turn == TURNS:
                    bench.show_scheduler(cost, count)
                bench.with_a_kill(second, min(count, 200))
        print("\nWith one worker killed as it wrote, every output is whole and equal, and no temporary file is left.")


if __name__ == "__main__":
    logging.getLogger("distributed").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as name:
        main(Path(name), int(sys.argv[1]) if sys.argv[1:] else 1500)
