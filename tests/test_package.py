import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

import xinterp

ROOT = Path(__file__).parents[1]


def test_importing_loads_nothing_heavy():
    script = "import sys, xarray; old = set(sys.modules); import xinterp; print(*set(sys.modules) - old)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "xinterp.accessor" in loaded
    assert not {"numba", "dask", "scipy", "pyproj", "matplotlib", "netCDF4"} & set(loaded)


def test_the_conda_environment_has_every_dependency():
    conda = (ROOT / "environment.yml").read_text()
    for requirement in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]:
        assert f"- {requirement.lower().replace('dask', 'dask-core')}\n" in conda


def test_the_manuals_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ran = 0
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]:
        names = {}
        for example in re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE):
            exec(compile(example, page.name, "exec"), names)
            ran += 1
    assert ran > 3


def test_the_example_map_has_the_published_range():
    fof2 = xinterp.examples.fof2()
    assert dict(fof2.sizes) == {"lat": 60, "lon": 24}
    assert_allclose([fof2.min(), fof2.max()], [3.2, 14.8], atol=0.05)


def test_the_example_map_is_the_papers_tables(shared):
    u, v = (np.loadtxt(shared / "eof" / name, delimiter=",") for name in ("table1_U.csv", "table2_V_transposed.csv"))
    assert_allclose(xinterp.examples.fof2().T, (u[:, :15] / 1000) @ (v.T / 100), atol=1e-12)
