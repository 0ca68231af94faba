"""Kriging in moving neighbourhoods, with a variogram that is fitted to each slice."""
