"""The cells of every kind of grid, and how two grids' overlap. These modules load the compiler."""
