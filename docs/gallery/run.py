"""``python docs/gallery/run.py [--store] [PAGE...]``: run the gallery. With --store, keep its new pictures.

A page's Python leaves its numbers in `result` and draws one figure. What it prints must be the page's `text` block, and
the output of the page's last command must equal `result`.
"""

import contextlib
import io
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import inputs
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from pictures import picture_of, save_small
from PIL import Image, ImageOps

GALLERY = Path(__file__).resolve().parent


def blocks(text, language):
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE))


def run_python(page, text):
    names = {}
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(compile(blocks(text, "python"), page.name, "exec"), names)
    assert printed.getvalue().split() == blocks(text, "text").split(), f"{page.name} prints\n{printed.getvalue()}"
    return names["result"]


def run_commands(text):
    """Gives the last one's output."""
    for line in blocks(text, "sh").replace("\\\n", "").splitlines():
        words = shlex.split(line)
        subprocess.run([sys.executable, "-m", *words], check=True)
    output = words[words.index("-o") + 1]
    return pd.read_csv(output, dtype=str) if output.endswith(".csv") else xr.load_dataset(output)


def compare(result, written):
    result = result.to_dataset() if isinstance(result, xr.DataArray) else result
    assert result.data_vars
    for name, values in result.data_vars.items():
        assert values.notnull().any(), name
        np.testing.assert_array_equal(np.squeeze(np.asarray(written[name])).astype(values.dtype), values, name)


def run(page, store):
    text = page.read_text()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in inputs.NAMES:
            if name in text:
                inputs.write(Path(name))
        result = run_python(page, text)
        images, picture = GALLERY / "images" if store else Path(), picture_of(plt.gcf())
        save_small(picture, images / f"{page.stem}.png")
        thumbnail = ImageOps.pad(picture, (360, 200), Image.Resampling.LANCZOS, "white")
        save_small(thumbnail, images / f"{page.stem}-small.png")
        plt.close("all")
        compare(result, run_commands(text))


if __name__ == "__main__":
    plt.switch_backend("agg")
    index, named = GALLERY / "index.md", [Path(each).stem for each in sys.argv[1:] if each != "--store"]
    for page in [GALLERY / f"{each}.md" for each in named] or sorted(set(GALLERY.glob("*.md")) - {index}):
        print(page.name, flush=True)
        assert f"({page.name})" in index.read_text(), f"index.md has no link to {page.name}"
        run(page, "--store" in sys.argv)
