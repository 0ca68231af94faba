"""The memory that Linux's control groups leave to this process, as in a container or a job of SLURM."""

import contextlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

PROCESS = Path("/proc/self")


class _Files(NamedTuple):
    limit: str
    usage: str
    reclaimable: tuple[str, ...]
    """The lines of memory.stat that count as used, but are given back on demand."""


# By the type of the mount: version 1, and version 2.
_FILES = {
    "cgroup": _Files("memory.limit_in_bytes", "memory.usage_in_bytes", ("total_active_file", "total_inactive_file")),
    "cgroup2": _Files("memory.max", "memory.current", ("active_file", "inactive_file", "slab_reclaimable")),
}


def room_in_cgroups(own_bytes: int) -> list[int]:
    """For each group above the process that has a limit. `own_bytes` stands in where a group hides its usage."""
    rooms = []
    for folder, files in _groups():
        # An unlimited group says "max", or has no such file.
        with contextlib.suppress(OSError, ValueError):
            rooms.append(int((folder / files.limit).read_text()) - _held(folder, files, own_bytes))
    return rooms


def _held(folder: Path, files: _Files, own_bytes: int) -> int:
    """By all the processes of the group."""
    try:
        counts = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        return int((folder / files.usage).read_text()) - sum(int(counts.get(name, 0)) for name in files.reclaimable)
    except (OSError, ValueError):
        return own_bytes


def _groups() -> Iterator[tuple[Path, _Files]]:
    """The process's own group and those above it, since a queue sets its limit on the job and not on the task."""
    own = {}
    for line in _lines("cgroup"):
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or "memory" in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _lines("mountinfo"):
        mount, system = (each.split() for each in line.partition(" - ")[::2])
        if len(mount) < 5 or not system or (kind := system[0]) not in own:
            continue
        if kind == "cgroup2" or "memory" in system[-1].split(","):
            root, folder = (each.replace(r"\040", " ") for each in mount[3:5])
            # A container may mount its own group as the top, and still name it by the host's path.
            below = own[kind].relative_to(root) if own[kind].is_relative_to(root) else PurePosixPath()
            yield from ((Path(folder, each), _FILES[kind]) for each in (below, *below.parents))


def _lines(name: str) -> list[str]:
    try:
        return (PROCESS / name).read_text(errors="surrogateescape").splitlines()
    except OSError:
        return []
