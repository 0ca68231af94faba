"""CF's ragged arrays, of stations, trajectories and profiles."""

import xarray as xr

_COUNT, _INDEX = "sample_dimension", "instance_dimension"


def is_ragged(dataset: xr.Dataset) -> bool:
    return any(_COUNT in each.attrs or _INDEX in each.attrs for each in dataset.variables.values())
