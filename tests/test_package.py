import json
import re
import runpy
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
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
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = [
        f"python{project['requires-python']}",
        *project["dependencies"],
        *project["optional-dependencies"]["plot"],
    ]
    in_conda = {each.lower().replace("dask", "dask-core").replace("matplotlib", "matplotlib-base") for each in wanted}
    assert set(re.findall(r"- (\S+>=\S+)", conda)) == in_conda


def test_the_manuals_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ran = 0
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]:
        names = {}
        for example in re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE):
            exec(compile(example, page.name, "exec"), names)
            ran += 1
    assert ran > 3


@pytest.mark.parametrize("page", ["README.md", "docs/getting-started.md"])
def test_the_first_commands_run_as_pasted(page, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = "".join(re.findall(r"```sh\n(.*?)```", (ROOT / page).read_text(), re.DOTALL))
    commands = re.findall(r"^xinterp (.*)", script.replace("make demo", "xinterp demo"), re.MULTILINE)
    assert len(commands) > 3
    for command in commands:
        run(*shlex.split(command, comments=True))


def test_the_api_page_has_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text()
    assert set(xinterp.__all__) <= set(re.findall(r":: xinterp\.(\w+)", page))


def test_the_manuals_tables_are_the_packages():
    for page, text in runpy.run_path(str(ROOT / "docs" / "tables.py"))["current_pages"]():
        assert page.read_text() == text, "run python docs/tables.py"


def test_no_folder_has_more_than_fifteen_modules():
    assert max(len(list(each.parent.glob("*.py"))) for each in (ROOT / "xinterp").rglob("__init__.py")) <= 15


def test_the_readmes_links_lead_to_files():
    links = re.findall(r"\]\(([^)#]+)", (ROOT / "README.md").read_text())
    assert [link for link in links if not (ROOT / link).exists()] == []


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_is_stored_with_its_pictures_and_no_path(path):
    cells = [cell for cell in json.loads(path.read_text())["cells"] if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell["outputs"]]
    pictures = [output.get("data", {}).pop("image/png", None) for output in outputs]
    assert any(pictures)
    assert not re.search(r'stderr|"error"|site-packages|[ "\']/\w+/', json.dumps(outputs))


def test_the_example_map_has_the_published_range():
    fof2 = xinterp.examples.fof2()
    assert dict(fof2.sizes) == {"lat": 60, "lon": 24}
    assert_allclose([fof2.min(), fof2.max()], [3.2, 14.8], atol=0.05)


def test_the_example_map_is_the_papers_tables(shared):
    u, v = (np.loadtxt(shared / "eof" / name, delimiter=",") for name in ("table1_U.csv", "table2_V_transposed.csv"))
    assert_allclose(xinterp.examples.fof2().T, (u[:, :15] / 1000) @ (v.T / 100), atol=1e-12)
