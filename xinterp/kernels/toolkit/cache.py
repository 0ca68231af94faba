"""A compile cache that any number of workers can share, and that is done without when it fails."""

import contextlib
import functools
import hashlib
import os
import pickle
import secrets
from pathlib import Path
from typing import Any

import numba
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

# numba looks only at a kernel's own file, and would not notice a change in one that it calls.
_SOURCES = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parents[1].rglob("*.py"))))).digest()


class CacheFiles:
    """One file for each kernel, signature and processor, named after them.

    numba's own files are numbered in order of arrival, so two processes that compile different signatures at once can
    each leave its code under the other's name.
    """

    def __init__(self, folder: str, kernel: str) -> None:
        self._folder, self._kernel = Path(folder), kernel

    def _path(self, key: object) -> Path:
        build = key, numba.__version__, os.environ.get("NUMBA_BOUNDSCHECK")
        return self._folder / f"{self._kernel}.{hashlib.sha256(_SOURCES + repr(build).encode()).hexdigest()[:24]}.nbc"

    def load(self, key: object) -> Any:
        try:
            return pickle.loads(self._path(key).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def save(self, key: object, compiled: object) -> None:
        path = self._path(key)
        partial = path.with_suffix(f".{secrets.token_hex(8)}")
        with contextlib.suppress(OSError):
            try:
                partial.write_bytes(dumps(compiled))
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)


def enable_cache(dispatcher: Any) -> None:
    # numba raises this if it finds no folder to write to.
    with contextlib.suppress(RuntimeError):
        dispatcher.enable_caching()
        cache = dispatcher._cache
        cache._cache_file = CacheFiles(cache.cache_path, cache._impl.filename_base)
        if hasattr(cache, "_load_overload"):
            cache.load_overload = functools.partial(_load, cache)


def _load(cache: Any, signature: object, context: Any) -> Any:
    """numba's own would first import all that it can compile, which takes longer than the rest of a small job."""
    rtsys.initialize(context)
    return cache._load_overload(signature, context)
