"""Tables of sites: CSV, TSV, whitespace and xlsx."""
