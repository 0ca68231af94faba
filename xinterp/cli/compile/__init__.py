"""``xinterp compile``."""
