"""When going past the netCDF library repays its cost: importing h5py, and loading the kernels that shuffle."""

LEAST_VARIABLE_BYTES = 2**20
LEAST_PROCESS_BYTES = 32 * 2**20
# The library's loop over smaller chunks is faster than Python's.
LEAST_CHUNK_BYTES = 2**13
# The table of a variable's chunks takes 32 bytes and two microseconds for each.
MOST_CHUNKS = 2**21

_met = 0


def repays(size: int) -> bool:
    """For so many bytes. The cost is paid once, so many files of middling size repay it as one large one does."""
    global _met
    if size < LEAST_VARIABLE_BYTES:
        return False
    _met += size
    return _met >= LEAST_PROCESS_BYTES
