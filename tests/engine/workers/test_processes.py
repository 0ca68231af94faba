import multiprocessing
import os
import signal
import time
from contextlib import closing

import dask.array
import pytest

from xinterp import XinterpError
from xinterp.engine.workers import processes
from xinterp.engine.workers.cluster import on_threads
from xinterp.engine.workers.processes import Lost, on_processes
from xinterp.machine.threads import thread_count

pytestmark = pytest.mark.skipif(processes.START_METHOD != "fork", reason="the work is a closure")


def test_each_item_is_done_once_and_all_processes_take_part():
    meeting = multiprocessing.Barrier(3)

    def work(item):
        if item < 3:
            meeting.wait(60)
        return item**2, os.getpid()

    results = sorted(on_processes(work, range(20), 3))
    assert [(at, square) for at, (square, _) in results] == [(at, at**2) for at in range(20)]
    assert len({process for _, (_, process) in results} - {os.getpid()}) == 3
    assert not multiprocessing.active_children()


@pytest.mark.parametrize("count", [1, 2])
def test_a_killed_workers_item_is_done_again_and_one_that_kills_them_all_is_given_up(tmp_path, count):
    def work(item):
        if item == "deadly" or (item == "unlucky" and not (tmp_path / item).exists()):
            (tmp_path / item).touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return item.upper()

    results = dict(on_processes(work, ["a", "unlucky", "deadly", "b"], count))
    lost = results.pop(2)
    assert results == {0: "A", 1: "UNLUCKY", 3: "B"}
    assert isinstance(lost, Lost)
    assert "3 workers" in lost.reason
    assert "signal 9" in lost.reason


def test_closing_ends_the_workers_and_lets_them_clear_up(tmp_path):
    def work(item):
        if item == 0:
            while not (tmp_path / "busy").exists():
                time.sleep(0.01)
            return
        try:
            (tmp_path / "busy").touch()
            time.sleep(600)
        finally:
            (tmp_path / "busy").unlink()

    with closing(on_processes(work, [0, 1], 2)) as results:
        assert next(results) == (0, None)
    assert not multiprocessing.active_children()
    assert not (tmp_path / "busy").exists()


def test_few_items_get_several_threads_of_their_own():
    def work(item):
        return thread_count(), dask.array.ones(item, chunks=1).sum().compute()

    with on_threads(2):
        assert work(8) == (2, 8)
    assert sorted(on_processes(work, [5, 6], 4)) == [(0, (2, 5)), (1, (2, 6))]


def test_a_limit_on_processes_leaves_the_work_to_those_that_started(monkeypatch):
    allowed = [os.fork]

    def fork():
        if not allowed:
            raise BlockingIOError("Resource temporarily unavailable")
        return allowed.pop()()

    monkeypatch.setattr(os, "fork", fork)
    assert list(on_processes(str.upper, "abc", 3)) == [(0, "A"), (1, "B"), (2, "C")]
    with pytest.raises(XinterpError, match="XINTERP_NUM_THREADS"):
        list(on_processes(str.upper, "abc", 3))
