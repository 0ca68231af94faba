"""What an xarray object says (its positions, its CRS, what each variable is), and the labels of a result."""
