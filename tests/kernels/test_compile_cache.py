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


@pytest.mark.slow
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


def test_damage_anywhere_in_a_file_costs_one_compile(tmp_path):
    kernel(half)(3)
    (path,) = tmp_path.rglob("*.nbc")
    whole = path.read_bytes()
    flipped = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in range(0, len(whole), len(whole) // 5)]
    for damaged in (b"", bytes(len(whole)), whole + b"\0", *flipped):
        path.write_bytes(damaged)
        first, second = kernel(half), kernel(half)
        assert (first(3), second(3)) == (1.5, 1.5)
        assert (len(first.stats.cache_hits), len(second.stats.cache_hits)) == (0, 1)


def test_code_under_another_name_is_not_run(tmp_path):
    kernel(half)(3)
    kernel(half)(3.0)
    first, second = tmp_path.rglob("*.nbc")
    contents = first.read_bytes(), second.read_bytes()
    first.write_bytes(contents[1])
    second.write_bytes(contents[0])
    assert kernel(half)(3.5) == 1.75


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (caching, "FunctionCache"),
        (caching.Cache, "cache_path"),
        (caching.Cache, "_load_overload"),
        (caching.Cache, "_save_overload"),
        (caching.Cache, "_index_key"),
        (caching.CompileResultCacheImpl, "rebuild"),
        (numba.core.runtime, "rtsys"),
    ],
)
def test_a_numba_that_lacks_a_private_part_still_compiles(monkeypatch, owner, name):
    kernel(half)(3)
    monkeypatch.delattr(owner, name)
    assert [kernel(half)(value) for value in (3, 5.0)] == [1.5, 2.5]


def test_numbas_own_files_are_never_used(tmp_path, monkeypatch):
    start = caching.Cache.__init__

    def renamed(self, function):
        start(self, function)
        self._files = vars(self).pop("_cache_file")

    monkeypatch.setattr(caching.Cache, "__init__", renamed)
    monkeypatch.setattr(caching.Cache, "_save_overload", lambda self, key, _: self._files.save(key, 0))
    assert kernel(half)(3) == 1.5
    assert not list(tmp_path.rglob("*.nb*"))


@pytest.mark.parametrize("has_another", [True, False])
def test_a_cache_that_was_filled_ahead_serves_when_it_is_read_only(tmp_path, monkeypatch, has_another):
    kernel(half)(3)
    check = caching._CacheLocator.ensure_cache_path

    def refusing(self):
        return check(self) if has_another and str(tmp_path) not in self.get_cache_path() else refuse()

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refusing)
    again = kernel(half)
    assert (again(3), len(again.stats.cache_hits)) == (1.5, 1)


PRODUCTS_ON_A_HOST = """
import sys
import llvmlite.binding as llvm
import numpy as np

features = llvm.get_host_cpu_features()
features["avx512f"] = sys.argv[1] == "wide"
llvm.get_host_cpu_features = lambda: features
from xinterp.eof.products import row_products

matrix = np.random.default_rng(0).normal(size=(64, 300))
np.testing.assert_allclose(row_products(64, [(matrix, np.zeros(300), np.ones(300))]), matrix @ matrix.T, atol=1e-10)
"""


@pytest.mark.slow
def test_code_for_a_named_processor_is_right_on_hosts_with_other_registers(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    for host in ("narrow", "wide"):
        subprocess.run([sys.executable, "-c", PRODUCTS_ON_A_HOST, host], check=True)
