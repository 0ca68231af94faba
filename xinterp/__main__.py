"""The process behind ``xinterp`` and ``python -m xinterp``."""

import atexit
import gc

_ALLOCATIONS_PER_COLLECTION = 20_000


def run() -> None:
    # Searching numba's, dask's and xarray's modules for garbage, above all at exit, takes a third of a short command.
    gc.freeze()
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    atexit.register(gc.freeze)
    from xinterp.cli import main

    main(prog_name="xinterp")


if __name__ == "__main__":
    run()
