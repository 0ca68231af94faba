"""``xinterp grid``."""
