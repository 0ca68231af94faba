"""What means along paths and over areas share."""

import xarray as xr

from xinterp.cf.detect import Hints
from xinterp.cf.targets.target import Target
from xinterp.grids.positions import Positions
from xinterp.resample.sampling import Sampler


def ready_to_average(sampler: Sampler) -> xr.Variable:
    sampler.field.check_blendable("a mean", "Sample it instead")
    return sampler.field.values(overshoots=sampler.options.row.overshoots)


def unplaced(labels: xr.Dataset, like: xr.Variable) -> Target:
    """For results that have the dimensions of `like`, and no position."""
    found = Positions("<y>", "<x>", like, like, geographic=False)
    return Target(found, found, Hints(), labels, are_sites=True)
