import os
from concurrent.futures import ThreadPoolExecutor

import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import xinterp
from tests.engine.operations import OPERATIONS
from tests.support import globe
from xinterp.machine.threads import run_all, thread_count


def test_many_python_threads_may_call_at_once():
    sources = [globe(2, seed=seed) for seed in range(8)]
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda source: source.pinterp.regrid(0.25, "bicubic"), sources))
    for source, result in zip(sources, results, strict=True):
        assert_array_equal(result, source.pinterp.regrid(0.25, "bicubic"))


@pytest.mark.slow
def test_threads_may_run_different_operations_at_once():
    calls = [*OPERATIONS.values()] * 2
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda call: call(lambda source: source), calls))
    for call, result in zip(calls, results, strict=True):
        xr.testing.assert_allclose(result, call(lambda source: source), rtol=0, atol=1e-10)


def test_the_count_can_be_set(monkeypatch):
    monkeypatch.setenv("XINTERP_NUM_THREADS", "3")
    with xinterp.set_options(threads=5):
        assert thread_count() == 5
    assert thread_count() == 3
    monkeypatch.setenv("XINTERP_NUM_THREADS", "many")
    with pytest.raises(xinterp.XinterpError, match="XINTERP_NUM_THREADS='many'"):
        thread_count()
    with pytest.raises(xinterp.XinterpError, match="threads=0"):
        xinterp.set_options(threads=0)


@pytest.mark.parametrize("failing", [0, 1, 7])
def test_an_error_in_any_piece_reaches_the_caller(failing):
    with pytest.raises(ZeroDivisionError):
        run_all(lambda piece: 1 / (piece - failing), range(8), threads=3)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="this system has no CPU affinity")
def test_the_count_follows_the_cpus_that_the_process_may_use(monkeypatch):
    monkeypatch.delenv("XINTERP_NUM_THREADS", raising=False)
    allowed, before = os.sched_getaffinity(0), thread_count()
    try:
        os.sched_setaffinity(0, [min(allowed)])
        assert thread_count() == 1
    finally:
        os.sched_setaffinity(0, allowed)
    assert thread_count() == before <= len(allowed)
