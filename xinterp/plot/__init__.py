"""Pictures of maps, stations and decompositions. matplotlib comes with the ``plot`` extra, and loads on first use."""

from xinterp.plot.figures import can_plot
from xinterp.plot.maps import save_panels

__all__ = ["can_plot", "save_panels"]
