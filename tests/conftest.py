import gc
import os
from collections import defaultdict
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from xinterp.cli import main

# Seeded, and with no deadline, since the first example may wait for the compiler.
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("seeded"), max_examples=1500)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a test with many cases, only the first, the middle and the last are not slow."""
    cases = defaultdict(list)
    for item in items:
        cases[item.nodeid.partition("[")[0]].append(item)
    for each in cases.values():
        for item in each[1 : len(each) // 2] + each[len(each) // 2 + 1 : -1]:
            item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    """The collector would otherwise walk every imported module again and again."""
    gc.freeze()
    gc.set_threshold(20_000, 20, 20)


@pytest.fixture(scope="session")
def shared():
    """Real files that may not be redistributed, read in place."""
    if not SHARED_DATA.is_dir():
        reason = "../shared/data, which holds the real files, is absent"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED_DATA


@pytest.fixture
def run():
    """Run the command line, and check whether it succeeds. An exception that escapes it fails the test."""

    def invoke(*arguments, ok=True):
        result = CliRunner().invoke(main, [str(each) for each in arguments], catch_exceptions=False)
        assert (result.exit_code == 0) == ok, result.output
        return result

    return invoke
