"""Refuse work that cannot fit in memory, before any of it is allocated."""

import math
import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from tropcli.errors import TropError

FEWER = "Use fewer trees (--thin) or fewer taxa (--taxa)"

# Smaller requests are not worth the look at the system's files.
_TRIVIAL = 1 << 24
_CGROUP_FILES = {
    "": ("memory.max", "memory.current", "inactive_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def require_memory(n_bytes: float, what: str, remedy: str = FEWER) -> None:
    """Raise `TropError` if `n_bytes` more bytes, to hold `what`, are not available."""
    if n_bytes > _TRIVIAL and n_bytes > (available := available_memory()):
        raise TropError(
            f"{what} would take about {size_text(n_bytes)} of memory, "
            f"but {size_text(available)} is available. {remedy}"
        )


def available_memory(root: Path = Path("/")) -> float:
    """The bytes left under the tightest of the machine's, the cgroups' and ulimit's bounds."""
    return max(0, min(_machine_room(root), *_cgroup_room(root), *_ulimit_room(root), math.inf))


def size_text(n_bytes: float) -> str:
    """Write a size in decimal units."""
    return f"{n_bytes / 1e9:,.1f} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:.0f} MB"


def _fields(path: Path) -> dict[str, int]:
    """Read a kernel file of ``name value`` lines. It is empty where there is no such file."""
    try:
        rows = [line.split() for line in path.read_text(errors="replace").splitlines()]
    except OSError:
        return {}
    return {row[0].rstrip(":"): int(row[1]) for row in rows if row[1:] and row[1].isdecimal()}


def _machine_room(root: Path) -> int:
    fields = _fields(root / "proc/meminfo")
    if "MemAvailable" in fields:
        return 1024 * fields["MemAvailable"]
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _cgroup_room(root: Path) -> Iterator[int]:
    """The room in this process's cgroup and each one above it, in either cgroup version."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controller, group = membership.split(":", 2)
        if controller not in _CGROUP_FILES:
            continue
        limit, usage, reclaimable = _CGROUP_FILES[controller]
        for level in (leaf := Path(group.lstrip("/")), *leaf.parents):
            folder = root / "sys/fs/cgroup" / controller / level
            with suppress(OSError, ValueError):  # absent, or "max"
                room = int((folder / limit).read_text()) - int((folder / usage).read_text())
                yield room + _fields(folder / "memory.stat").get(reclaimable, 0)


def _ulimit_room(root: Path) -> Iterator[int]:
    used = _fields(root / "proc/self/status")
    for kind, field in (resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData"):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            yield limit - 1024 * used.get(field, 0)
