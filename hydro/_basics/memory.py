"""Refuses an allocation that cannot fit, before the system has to."""

import os
import resource
from pathlib import Path

from hydro_core._cgroups import ROOT, memory_left, number_in

# Smaller requests are not worth the file reads.
_UNCHECKED_BYTES = 2**27
# `ulimit -v` and `ulimit -d`, each with the line of /proc/self/status that counts against it.
_ULIMITS = ((resource.RLIMIT_AS, "VmSize:"), (resource.RLIMIT_DATA, "VmData:"))


class TooLargeError(MemoryError, ValueError):
    """Both kinds, since callers reasonably expect either."""


def fits(n_bytes: float) -> bool:
    return n_bytes <= _UNCHECKED_BYTES or n_bytes <= available_bytes()


def require_memory(n_bytes: float, what: str, hint: str) -> None:
    if not fits(n_bytes):
        available = available_bytes()
        raise TooLargeError(
            f"{what} needs {n_bytes / 1e9:.3g} GB of memory, and {available / 1e9:.3g} GB is "
            f"available: {hint}"
        )


def available_bytes(root: Path = ROOT) -> int:
    """Give the least of what the machine, the control groups and `ulimit` leave."""
    free_kb = number_in(root / "proc/meminfo", "MemAvailable:")
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    limits = [installed if free_kb is None else free_kb * 1024, *memory_left(root)]
    for kind, label in _ULIMITS:
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            limits.append(limit - (number_in(root / "proc/self/status", label) or 0) * 1024)
    return max(0, min(limits))
