"""The process behind ``xinterp`` and ``python -m xinterp``."""

import atexit
import ctypes
import gc
import inspect
import sys
from contextlib import suppress
from typing import Any

_ALLOCATIONS_PER_COLLECTION = 20_000
# glibc's M_MMAP_THRESHOLD and M_TRIM_THRESHOLD.
_MALLOC_SETTINGS = {-3: 32 * 2**20, -1: 128 * 2**20}


def _keep_freed_blocks() -> None:
    """glibc would hand each block of a file back to the system, which then clears its pages again for the next."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for setting, value in _MALLOC_SETTINGS.items():
            mallopt(setting, value)


class _OnceImported:
    """Stands for xarray's record of another library's arrays. Until that is imported, no value is one of them."""

    def __init__(self, records: dict[Any, Any], name: str, module: str) -> None:
        self._records, self._name, self._module = records, name, module

    def __getattr__(self, attribute: str) -> Any:
        from xarray.namedarray.pycompat import DuckArrayModule

        if attribute == "type" and self._module not in sys.modules:
            return ()
        self._records[self._name] = record = DuckArrayModule(self._name)  # type: ignore[arg-type]
        return getattr(record, attribute)


class _ScipyKeptFromDask:
    """dask's arrays do without scipy, but import two slow parts of it if they can. No command gives them work there."""

    def find_spec(self, name: str, *_: object) -> None:
        if name not in ("scipy.sparse", "scipy.fftpack"):
            return
        frame = inspect.currentframe()
        while frame and frame.f_globals.get("__name__", "").startswith((__name__, "importlib")):
            frame = frame.f_back
        if frame and frame.f_globals.get("__name__") in ("dask.array.chunk_types", "dask.array.fft"):
            raise ModuleNotFoundError(name, name=name)


def _spare_imports() -> None:
    """xarray would import each of these to see whether a plain array is one of theirs, which outlasts a small job."""
    with suppress(ImportError):
        from xarray.namedarray.pycompat import DuckArrayModule, _cached_duck_array_modules  # noqa: F401

        records: dict[Any, Any] = _cached_duck_array_modules
        for name, module in {"dask": "dask.array", "pint": "pint", "sparse": "sparse", "cupy": "cupy"}.items():
            records.setdefault(name, _OnceImported(records, name, module))


def run() -> None:
    # Searching numba's, dask's and xarray's modules for garbage, above all at exit, takes a third of a short command.
    gc.freeze()
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    atexit.register(gc.freeze)
    _keep_freed_blocks()
    _spare_imports()
    sys.meta_path.insert(0, _ScipyKeptFromDask())
    from xinterp.cli import main

    main(prog_name="xinterp")


if __name__ == "__main__":
    run()
