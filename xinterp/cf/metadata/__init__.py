"""The attributes that a change of grid makes false, kept as data."""
