"""Interpolation from scattered stations: inverse distance weighting and modified Shepard."""
