"""``xinterp sample``."""
