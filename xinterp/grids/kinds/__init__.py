"""A module for each kind of grid, and their table."""
