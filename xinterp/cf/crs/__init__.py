"""Coordinate reference systems: where an object keeps one, what it means, and how a result states it."""

from xinterp.cf.crs.holders import grid_mappings, is_mapping
from xinterp.cf.crs.reading import projection_from

__all__ = ["grid_mappings", "is_mapping", "projection_from"]
