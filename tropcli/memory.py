"""Refuse work that cannot fit in memory, before any of it is allocated."""

import math
import os
import resource
from collections.abc import Iterator
from pathlib import Path

from tropcli.cgroups import kernel_fields, memory_room
from tropcli.errors import TropError

FEWER = "Use fewer trees (--thin) or fewer taxa (--taxa)"

# Smaller requests are not worth the look at the system's files.
_TRIVIAL = 1 << 24


def require_memory(n_bytes: float, what: str, remedy: str = FEWER) -> None:
    """Raise `TropError` if `n_bytes` more bytes, to hold `what`, are not available."""
    if n_bytes > _TRIVIAL and n_bytes > (available := available_memory()):
        raise TropError(
            f"{what} would take about {size_text(n_bytes)} of memory, "
            f"but {size_text(available)} is available. {remedy}"
        )


def available_memory(root: Path = Path("/")) -> float:
    """The bytes left under the tightest of the machine's, the cgroups' and ulimit's bounds."""
    return max(0, min(_machine_room(root), *memory_room(root), *_ulimit_room(root), math.inf))


def size_text(n_bytes: float) -> str:
    """Write a size in decimal units."""
    return f"{n_bytes / 1e9:,.1f} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:.0f} MB"


def _machine_room(root: Path) -> int:
    fields = kernel_fields(root / "proc/meminfo")
    if "MemAvailable" in fields:
        return 1024 * fields["MemAvailable"]
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _ulimit_room(root: Path) -> Iterator[int]:
    used = kernel_fields(root / "proc/self/status")
    for kind, field in (resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData"):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            yield limit - 1024 * used.get(field, 0)
