"""Resampling from grids."""
