"""What means along paths and over areas share."""

from collections.abc import Hashable

import xarray as xr

from xinterp.engine.attributes import decoded, without_valid_range
from xinterp.grids.detect import Hints
from xinterp.grids.horizontal import Horizontal
from xinterp.grids.places import Places
from xinterp.resample.options import Options
from xinterp.resample.resampler import check_blendable


def ready_to_average(name: Hashable, variable: xr.Variable, options: Options) -> xr.Variable:
    """The variable, checked and ready to be averaged."""
    check_blendable(name, variable, Options("bilinear"))
    return decoded(without_valid_range(variable) if options.method == "bicubic" else variable)


def places_of(labels: xr.Dataset, like: xr.Variable) -> Places:
    """For results that have the dimensions of `like`, and no position."""
    found = Horizontal("<y>", "<x>", like, like, geographic=False)
    return Places(found, found, Hints(), labels, are_sites=True)
