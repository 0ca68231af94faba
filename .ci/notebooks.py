"""Run every notebook in an empty folder. With --store, keep the new outputs in it."""

import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

names = [each for each in sys.argv[1:] if each != "--store"]
for path in map(Path, names) if names else sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb")):
    print(path.name, flush=True)
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(notebook, timeout=600, record_timing=False, coalesce_streams=True).execute(cwd=folder)
    if "--store" in sys.argv:
        for cell in (each for each in notebook.cells if each.cell_type == "code"):
            # Other packages' warnings name this machine's folders.
            cell.outputs = [each for each in cell.outputs if "site-packages" not in each.get("text", "")]
        nbformat.write(notebook, path)
