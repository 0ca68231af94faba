"""Loops for scattered sources."""
