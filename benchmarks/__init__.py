"""Speed, as ratios to peers within one run. Run with ``make bench``."""
