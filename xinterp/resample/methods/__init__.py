"""A module for each method. Its `operator(source, target, options)` takes two grids."""
