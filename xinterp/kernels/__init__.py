"""Compiled loops over plain arrays. They check no bounds: the layer above builds every index that they follow."""
