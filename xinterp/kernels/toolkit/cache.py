"""A compile cache that any number of workers can share, and that is done without when it fails.

It leans on private parts of numba, so every use of them is guarded: whatever goes wrong costs a compile.
"""

import contextlib
import functools
import hashlib
import multiprocessing
import os
import pickle
import secrets
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import llvmlite
import numba

# numba looks only at a kernel's own file, and would not notice a change in one that it calls.
_SOURCES = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parents[1].rglob("*.py"))))).digest()
_SEAL_BYTES = hashlib.sha256().digest_size
_NOTICE = "xinterp is compiling its loops for this processor, once. To do them all ahead, run: xinterp compile"


@dataclass
class Activity:
    """What this process has done with the cache."""

    is_silent: bool = False
    compiled: int = 0
    saved: int = 0


ACTIVITY = Activity()


class CacheFiles:
    """One file for each kernel, signature and processor, named after them.

    numba's own files are numbered in order of arrival, so two processes that compile different signatures at once can
    each leave its code under the other's name.
    """

    def __init__(self, folder: str, function: Any) -> None:
        code = function.__code__
        self._folder = Path(folder)
        self.filled_ahead = self._folder
        """Where entries would go if it could be written. In a container's image it is often full, and read-only."""
        self._kernel = f"{Path(code.co_filename).stem}.{function.__name__.strip('<>')}-{code.co_firstlineno}"

    def _path(self, key: object) -> Path:
        versions = numba.__version__, llvmlite.__version__, sys.implementation.cache_tag
        build = key, versions, os.environ.get("NUMBA_BOUNDSCHECK")
        return self._folder / f"{self._kernel}.{hashlib.sha256(_SOURCES + repr(build).encode()).hexdigest()[:24]}.nbc"

    def load(self, key: object) -> Any:
        path = self._path(key)
        stored = (path if path.exists() else self.filled_ahead / path.name).read_bytes()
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
            ACTIVITY.saved += 1
        finally:
            partial.unlink(missing_ok=True)


def _seal(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


class _Guarded:
    """numba's cache, for which any failure is a miss."""

    def __init__(self, cache: Any, is_writable: bool = False) -> None:
        self._cache, self._is_writable = cache, is_writable

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: Any, **options: Any) -> Any:
        with contextlib.suppress(Exception):
            from numba.core.runtime import rtsys

            # numba's own would first import all that it can compile, which takes longer than the rest of a small job.
            signature, context = arguments
            rtsys.initialize(context)
            if (found := self._cache._load_overload(signature, context)) is not None:
                return found
        _note_compiling()
        return None

    def save_overload(self, *arguments: Any, **options: Any) -> None:
        with contextlib.suppress(Exception):
            if self._is_writable:
                self._cache.save_overload(*arguments, **options)


def _note_compiling() -> None:
    ACTIVITY.compiled += 1
    # A command's workers share its terminal, and leave it to the command.
    with contextlib.suppress(Exception):
        if not ACTIVITY.is_silent and sys.stderr.isatty() and multiprocessing.parent_process() is None:
            ACTIVITY.is_silent = True
            bars = sys.modules.get("tqdm")
            (bars.tqdm.write if bars else print)(_NOTICE, file=sys.stderr)


@functools.cache
def _read_only(cache: Any) -> Any:
    """numba's class of cache, but taking its first choice of folder even if that cannot be written."""
    work = cache._impl_class
    places = [type(each.__name__, (each,), {"ensure_cache_path": lambda _: None}) for each in work._locator_classes]
    return type(cache.__name__, (cache,), {"_impl_class": type(work.__name__, (work,), {"_locator_classes": places})})


def enable_cache(dispatcher: Any) -> None:
    function = dispatcher.py_func
    with contextlib.suppress(Exception):
        from numba.core.caching import FunctionCache

        if not hasattr(dispatcher._cache, "load_overload"):
            return
        # Even with no cache, a compile is announced.
        dispatcher._cache = _Guarded(dispatcher._cache)
        try:
            cache, is_writable = FunctionCache(function), True
        except RuntimeError:
            cache, is_writable = _read_only(FunctionCache)(function), False
        # No cache is better than numba's own files, which can be stale.
        if hasattr(cache, "_cache_file"):
            cache._cache_file = files = CacheFiles(cache.cache_path, function)
            dispatcher._cache = _Guarded(cache, is_writable)
            files.filled_ahead = Path(_read_only(FunctionCache)(function).cache_path)
