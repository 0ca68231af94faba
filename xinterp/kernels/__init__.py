"""Compiled loops over plain arrays.

Kernels check no bounds: the layer above builds every index that they follow. A kernel calls only functions
of its own file and of `jit`, because numba's cache does not notice a change in any other.
"""
