"""Geometry, with a module for each kind of grid: positions in; nodes, stencils and cells out."""
