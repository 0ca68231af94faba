"""GRIB 1 and 2, decoded by ecCodes and labelled as cfgrib labels them."""
