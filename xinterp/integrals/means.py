"""What means along paths and over areas share."""

import xarray as xr

from xinterp.resample.sampling import Sampler


def ready_to_average(sampler: Sampler) -> xr.Variable:
    sampler.field.check_blendable("a mean", "Sample it instead")
    return sampler.field.blendable(sampler.field.values(overshoots=sampler.options.row.overshoots))
