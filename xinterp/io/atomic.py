"""Make each output appear whole or not at all."""

import atexit
import functools
import os
import platform
import re
import secrets
import shutil
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from xinterp.errors import XinterpError
from xinterp.io.archive import expanded
from xinterp.io.netcdf.reader import is_zarr

_batch = ContextVar("batch", default="")
_TEMPORARY = re.compile(r"(\..*\.[0-9a-f]{8}-)(\d+)-([0-9a-f]+)\.(?:partial|old)", re.DOTALL)


def check_destination(path: Path, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    check_destinations([path], overwrite, inputs)


def check_destinations(paths: Iterable[Path], overwrite: bool, inputs: Iterable[Path]) -> None:
    """Refuse, before any work, an output that would destroy something."""
    read = [expanded(each).resolve() for each in inputs]
    sources = {_identity(each) for each in read} - {None}
    holders = {_identity(folder) for folder in {folder for each in read for folder in each.parents}}
    resolved = {path: path.resolve() for path in paths}
    _tidy(resolved.values())
    is_in_an_input = functools.cache(
        lambda folder: any(_identity(each) in sources for each in (folder, *folder.parents))
    )
    for path, whole in resolved.items():
        if is_in_an_input(whole.parent):
            raise XinterpError(f"The output {path} lies inside an input. Choose another place.")
        if not path.exists():
            continue
        if _identity(path) in sources:
            raise XinterpError(f"The output {path} is also an input. Choose another name.")
        if path.is_dir() and not is_zarr(path):
            raise XinterpError(f"The output {path} is a folder. Name a file in it.")
        if _identity(path) in holders:
            raise XinterpError(f"The output {path} holds an input. Choose another name.")
        if not path.is_file() and not path.is_dir():
            raise XinterpError(f"The output {path} is not a regular file. Choose another name.")
        if not overwrite:
            raise XinterpError(f"The output {path} exists. Pass --overwrite to replace it.")


def _identity(path: Path) -> tuple[int, int] | None:
    """The same under every name of a file, links included."""
    return ((stat := path.stat()).st_dev, stat.st_ino) if path.exists() else None


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """A temporary path beside `path`, which takes its place if the block succeeds."""
    # A link is written through, and not replaced.
    path = path.resolve()
    partial = path.with_name(f"{_prefix(path)}{os.getpid()}-{_batch.get() or secrets.token_hex(4)}.partial")
    old = partial.with_suffix(".old")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if not _batch.get():
            _tidy([path])
        yield partial
        if path.exists() and (path.is_dir() or partial.is_dir()):
            # A folder cannot be renamed over anything, so the old output steps aside first.
            path.rename(old)
        partial.replace(path)
    except OSError as error:
        raise XinterpError(f"Cannot write {path}: {error.strerror or error}. Choose another place.") from error
    finally:
        if partial.exists():
            # Tasks that are still running may make it again.
            atexit.register(_settle, partial, path)
        _settle(old, path)
        _settle(partial, path)


def _prefix(path: Path) -> str:
    """Names the output and the machine, since only there can the writer's process id be looked up."""
    return f".{path.name[:40]}.{zlib.crc32(os.fsencode(platform.node() + path.name)):08x}-"


@contextmanager
def in_batch(name: str) -> Iterator[None]:
    """Mark the temporary files with these hexadecimal digits, and leave it to `clear_up_after` to read the folder."""
    token = _batch.set(name)
    try:
        yield
    finally:
        _batch.reset(token)


def clear_up_after(batch: str, paths: Iterable[Path]) -> None:
    """Remove what its workers left of these outputs when they were killed, on whatever machine."""
    _tidy([path.resolve() for path in paths], batch)


def _tidy(paths: Iterable[Path], batch: str = "") -> None:
    """Clear up after writers of these paths that were killed. Each folder is read once."""
    owners = {(path.parent, _prefix(path)): path for path in paths}
    for folder in {folder for folder, _ in owners}:
        with suppress(OSError):
            for found in filter(None, map(_TEMPORARY.fullmatch, os.listdir(folder))):  # noqa: PTH208
                temporary, path = folder / found[0], owners.get((folder, found[1]))
                if path and not _is_running(int(found[2])):
                    _settle(temporary, path)
                # A writer that still runs then fails. But it would make a store's folder again, and finish it torn.
                elif found[3] == batch and temporary.suffix == ".partial" and temporary.is_file():
                    temporary.unlink(missing_ok=True)


def _is_running(process: int) -> bool:
    import psutil

    try:
        return psutil.Process(process).status() != psutil.STATUS_ZOMBIE
    except (psutil.NoSuchProcess, OverflowError):
        return False
    except psutil.AccessDenied:
        return True


def _settle(temporary: Path, path: Path) -> None:
    """Remove it, unless it is the old output and nothing took its place."""
    with suppress(OSError):
        if temporary.suffix == ".old" and not path.exists():
            temporary.rename(path)
        elif temporary.is_dir():
            # Half removed, it must not pass for an old output.
            shutil.rmtree(temporary.rename(temporary.with_suffix(".partial")))
        else:
            temporary.unlink()
