"""Read and write the large variables of netCDF files by their offsets, outside the library's lock.

The netCDF library still reads and writes all that describes them, and any layout that is not known here.
"""
