"""Regions from GeoJSON."""

from xinterp.io.geojson.reader import regions

__all__ = ["regions"]
