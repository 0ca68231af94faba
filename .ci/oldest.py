"""Print pip constraints that hold every dependency of the package at the lowest version declared."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = [each for name in ("distributed", "plot", "zarr") for each in project["optional-dependencies"][name]]
for requirement in [*project["dependencies"], *extras]:
    print(requirement.replace(">=", "=="))
