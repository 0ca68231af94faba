import pytest

from xinterp.engine.workers.shares import bundles, worth_splitting

GB = 10**9


@pytest.mark.parametrize(
    ("costs", "workers", "split"),
    [
        ([10**7] * 200, 2, set()),
        ([10**7] * 3, 1000, set()),
        ([GB] * 200, 1000, set()),
        ([GB] * 4, 2, set()),
        ([GB] * 5, 1, set()),
        ([10**7, 50 * GB, 10**7], 2, {1}),
        ([GB] * 3, 2, {0}),
        ([GB] * 3, 16, {0, 1, 2}),
    ],
)
def test_only_files_that_would_keep_workers_idle_are_split(costs, workers, split):
    assert worth_splitting(costs, workers) == split


def test_a_cluster_that_must_first_be_started_has_to_repay_that():
    assert worth_splitting([GB, 10**7], 2, start=2 * GB) == set()
    assert worth_splitting([50 * GB, 10**7], 2, start=2 * GB) == {0}


@pytest.mark.parametrize(("cost", "workers", "most"), [(10**7, 2, 16), (10**7, 1000, 1), (GB, 2, 1)])
def test_small_files_share_a_task_while_every_worker_has_plenty(cost, workers, most):
    runs = bundles([cost] * 1000, workers)
    assert [at for run in runs for at in run] == list(range(1000))
    assert (len(runs[0]), len(runs[-1])) == (most, 1)
