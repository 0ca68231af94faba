import errno
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core import caching

from xinterp.kernels.toolkit.jit import kernel


def half(value):
    return value / 2


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def refuse(*_):
    # File permissions would not bind a test that runs as root.
    raise OSError(errno.EROFS, "Read-only file system")


def test_each_signature_has_a_file_of_its_own_whoever_comes_first(tmp_path):
    names = []
    for order in ([3, 3.0], [3.0, 3]):
        for value in order:
            assert kernel(half)(value) == 1.5
            (path,) = tmp_path.rglob("*.nb*")
            names.append(path.name)
            path.unlink()
    assert names[0] == names[3] != names[1] == names[2]


def test_another_process_finds_the_code(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    (tmp_path / "job.py").write_text(
        "from xinterp.kernels.toolkit.jit import kernel\n"
        "half = kernel(lambda x: x / 2)\nprint(half(3), len(half.stats.cache_hits))"
    )
    runs = [subprocess.check_output([sys.executable, tmp_path / "job.py"], text=True) for _ in range(2)]
    assert runs == ["1.5 0\n", "1.5 1\n"]


@pytest.mark.parametrize(("owner", "name"), [(caching._CacheLocator, "ensure_cache_path"), (Path, "write_bytes")])
def test_a_cache_that_cannot_be_written_is_done_without(tmp_path, monkeypatch, owner, name):
    monkeypatch.setattr(owner, name, refuse)
    assert kernel(half)(3) == 1.5
    assert not list(tmp_path.rglob("*.nb*"))


def test_a_truncated_file_is_made_again(tmp_path):
    kernel(half)(3)
    (path,) = tmp_path.rglob("*.nbc")
    path.write_bytes(path.read_bytes()[:50])
    assert kernel(half)(3) == 1.5
    assert path.stat().st_size > 50
