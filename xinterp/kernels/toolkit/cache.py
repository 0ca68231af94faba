"""A compile cache that any number of workers can share, and that is done without when it fails.

It leans on private parts of numba, so every use of them is guarded: whatever goes wrong costs a compile.
"""

import contextlib
import hashlib
import os
import pickle
import secrets
import sys
from pathlib import Path
from typing import Any

import llvmlite
import numba

# numba looks only at a kernel's own file, and would not notice a change in one that it calls.
_SOURCES = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parents[1].rglob("*.py"))))).digest()
_SEAL_BYTES = hashlib.sha256().digest_size


class CacheFiles:
    """One file for each kernel, signature and processor, named after them.

    numba's own files are numbered in order of arrival, so two processes that compile different signatures at once can
    each leave its code under the other's name.
    """

    def __init__(self, folder: str, function: Any) -> None:
        code = function.__code__
        self._folder = Path(folder)
        self._kernel = f"{Path(code.co_filename).stem}.{function.__name__.strip('<>')}-{code.co_firstlineno}"

    def _path(self, key: object) -> Path:
        versions = numba.__version__, llvmlite.__version__, sys.implementation.cache_tag
        build = key, versions, os.environ.get("NUMBA_BOUNDSCHECK")
        return self._folder / f"{self._kernel}.{hashlib.sha256(_SOURCES + repr(build).encode()).hexdigest()[:24]}.nbc"

    def load(self, key: object) -> Any:
        path = self._path(key)
        stored = path.read_bytes()
        seal, content = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
        # Damaged machine code unpickles well, and then crashes the process or computes something else.
        return pickle.loads(content) if seal == _seal(path, content) else None

    def save(self, key: object, compiled: object) -> None:
        from numba.core.serialize import dumps

        path, content = self._path(key), dumps(compiled)
        partial = path.with_suffix(f".{secrets.token_hex(8)}")
        try:
            partial.write_bytes(_seal(path, content) + content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def _seal(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


class _Guarded:
    """numba's cache, for which any failure is a miss."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: Any, **options: Any) -> Any:
        with contextlib.suppress(Exception):
            from numba.core.runtime import rtsys

            # numba's own would first import all that it can compile, which takes longer than the rest of a small job.
            signature, context = arguments
            rtsys.initialize(context)
            return self._cache._load_overload(signature, context)
        return None

    def save_overload(self, *arguments: Any, **options: Any) -> None:
        with contextlib.suppress(Exception):
            self._cache.save_overload(*arguments, **options)


def enable_cache(dispatcher: Any) -> None:
    # numba also raises if it finds no folder to write to.
    with contextlib.suppress(Exception):
        from numba.core.caching import FunctionCache

        cache = FunctionCache(dispatcher.py_func)
        # No cache is better than numba's own files, which can be stale.
        if hasattr(cache, "_cache_file") and hasattr(dispatcher._cache, "load_overload"):
            cache._cache_file = CacheFiles(cache.cache_path, dispatcher.py_func)
            dispatcher._cache = _Guarded(cache)
