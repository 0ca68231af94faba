"""A statistic of the points in each cell of a target."""
