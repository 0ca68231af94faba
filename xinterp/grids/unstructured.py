"""Nodes in no order, as a mesh's are."""

from xinterp.grids.grid import Need
from xinterp.grids.irregular import Irregular


class Unstructured(Irregular):
    kind = "unstructured"
    known_by = "latitude and longitude along one dimension, as from ICON"
    offers = frozenset({Need.NODES})
