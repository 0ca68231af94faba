"""The process behind ``xinterp`` and ``python -m xinterp``."""

import atexit
import ctypes
import gc
import sys

_ALLOCATIONS_PER_COLLECTION = 20_000
# glibc's M_MMAP_THRESHOLD and M_TRIM_THRESHOLD.
_MALLOC_SETTINGS = {-3: 32 * 2**20, -1: 128 * 2**20}


def _keep_freed_blocks() -> None:
    """glibc would hand each block of a file back to the system, which then clears its pages again for the next."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for setting, value in _MALLOC_SETTINGS.items():
            mallopt(setting, value)


def run() -> None:
    # Searching numba's, dask's and xarray's modules for garbage, above all at exit, takes a third of a short command.
    gc.freeze()
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    atexit.register(gc.freeze)
    _keep_freed_blocks()
    from xinterp.cli import main

    main(prog_name="xinterp")


if __name__ == "__main__":
    run()
