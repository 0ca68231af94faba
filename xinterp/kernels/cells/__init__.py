"""Loops over polygons, on the unit sphere or in the plane z = 0."""
