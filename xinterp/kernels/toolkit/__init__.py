"""What the loops are written with: the compiler's settings and cache, vector lanes, small formulas."""
