"""GeoTIFF and ESRI ASCII grids, labelled as rioxarray labels them."""
