"""Quadrature, and the profiles and means of interpolated maps."""
