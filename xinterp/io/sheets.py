"""The maps of a Dataset, for the formats that hold nothing else."""

from collections.abc import Hashable

import xarray as xr

from xinterp.cf.conventions import FORMAT_ATTRIBUTE
from xinterp.cf.detect import Hints, find_positions
from xinterp.cf.fields import Field, fields_of
from xinterp.cf.split import split_by_grid
from xinterp.errors import XinterpError, listed, warn
from xinterp.grids.positions import Positions


def maps_in(dataset: xr.Dataset, form: str, hints: Hints | None = None) -> tuple[Positions, dict[Hashable, Field]]:
    """Their one grid, and the fields on it. `form` is the format's name."""
    if FORMAT_ATTRIBUTE in dataset.attrs:
        raise XinterpError(f"{form} holds maps, and these are coefficients. Write netCDF.")
    (part, hints), *others = split_by_grid(dataset, hints or Hints())
    if others:
        raise XinterpError(
            f"{form} holds one grid, and these data lie on {len(others) + 1}. Choose the variables of one."
        )
    found = find_positions(part, hints)
    if not (fields := fields_of(part, found)):
        raise XinterpError(f"{form} holds maps, and these data have only coordinates. Pass some with values.")
    numbers = {name: each for name, each in fields.items() if each.stored.dtype.kind in "biuf"}
    if len(numbers) < len(fields):
        unfit = listed(name for name in fields if name not in numbers)
        if not numbers:
            raise XinterpError(f"{form} holds only real numbers, and {unfit} has others. Write netCDF.")
        warn(f"{form} holds only real numbers, so {unfit} is left out. To keep it, write netCDF.")
    return found.simplified() if found.geographic else found, numbers
